import { execFile } from 'node:child_process';
import { readFile } from 'node:fs/promises';
import { promisify } from 'node:util';

type Run = (command: string, args: string[]) => Promise<string>;

const runCommand: Run = async (command, args) =>
  (await promisify(execFile)(command, args, { windowsHide: true })).stdout;

/** Signals a child that leads its own process group, and all that it started. Resolves false if none is left. */
export async function signalTree(
  pid: number,
  signal: NodeJS.Signals | 0,
  platform: NodeJS.Platform,
  run = runCommand,
): Promise<boolean> {
  try {
    if (platform !== 'win32') process.kill(-pid, signal);
    else if (signal === 0) process.kill(pid, 0);
    else await run('taskkill', ['/pid', String(pid), '/T', ...(signal === 'SIGKILL' ? ['/F'] : [])]);
    return true;
  } catch {
    return false;
  }
}

/** Tells a process from a later one with the same id. Undefined if it does not run. */
export async function startStamp(
  pid: number,
  platform: NodeJS.Platform,
  run = runCommand,
): Promise<string | undefined> {
  try {
    if (platform === 'linux') {
      const [stat, boot] = await Promise.all([
        readFile(`/proc/${pid}/stat`, 'utf8'),
        readFile('/proc/sys/kernel/random/boot_id', 'utf8'),
      ]);
      return `${boot.trim()} ${stat.slice(stat.lastIndexOf(')') + 2).split(' ')[19]}`;
    }
    const output =
      platform === 'win32'
        ? await run('powershell', ['-NoProfile', '-Command', `(Get-Process -Id ${pid}).StartTime.Ticks`])
        : await run('/bin/ps', ['-o', 'lstart=', '-p', String(pid)]);
    return output.trim() || undefined;
  } catch {
    return undefined;
  }
}
