// The command that a client is given. It needs no PATH, and keeps working when Gatehouse is updated.
import { existsSync, readFileSync } from 'node:fs';
import { join, posix, win32 } from 'node:path';
import { appImageOf, scriptPath } from '../bridge/app-image.ts';
import { writeAtomically } from '../storage/files.ts';
import type { Core } from '../system/core.ts';

export interface Launcher {
  command: string;
  args: string[];
  env: Record<string, string>;
}

/** The running copy of Gatehouse. */
export interface Installation extends Pick<Core, 'home' | 'port' | 'env' | 'platform' | 'dist'> {
  /** Node, or the app's own executable, which runs as Node on request. */
  runtime: string;
  electron: boolean;
}

export function installationOf(core: Omit<Installation, 'runtime' | 'electron'>): Installation {
  const { home, port, env, platform, dist } = core;
  return { home, port, env, platform, dist, runtime: process.execPath, electron: Boolean(process.versions.electron) };
}

/** Installers keep an app at one path. Node's path holds its version, and an image is mounted anew at each start. */
function staysInPlace({ platform, electron, env, runtime, dist }: Installation): boolean {
  if (platform === 'win32') return true;
  const fromDiskImage = platform === 'darwin' && /^\/Volumes\/|\/AppTranslocation\//.test(runtime);
  return electron && dist.includes('app.asar') && !fromDiskImage && !appImageOf(env, runtime);
}

const quoted = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

function scriptText({ env, runtime, dist, electron }: Installation): string {
  const image = appImageOf(env, runtime);
  const program = join(dist, 'gatehouse.cjs');
  const inImage = JSON.stringify(program.slice(env.APPDIR?.length));
  // The image's start script needs bash. It puts --no-sandbox first, where Node refuses it, unless it is among the
  // arguments already; here it only holds the place of the program's path.
  const words = image
    ? [image, '-e', `require(process.argv[1] = process.env.APPDIR + ${inImage})`, '--', '--no-sandbox']
    : [runtime, program];
  return [
    '#!/bin/sh',
    '# Gatehouse writes this file at each start, so that it leads to the copy that is installed.',
    ...(electron ? ['export ELECTRON_RUN_AS_NODE=1'] : []),
    ...(image ? ['export PATH="${PATH:+$PATH:}/usr/bin:/bin"'] : []),
    `exec ${words.map(quoted).join(' ')} "$@"\n`,
  ].join('\n');
}

/** Points the script in the home folder at this copy. With `onlyIfUsed`, a home that has none gets none. */
export function writeLauncher(installation: Installation, { onlyIfUsed = false } = {}): void {
  if (installation.platform === 'win32') return;
  const path = scriptPath(installation.home);
  const text = scriptText(installation);
  if (existsSync(path) ? readFileSync(path, 'utf8') !== text : !onlyIfUsed) writeAtomically(path, text, 0o700);
}

/** Runs `gatehouse` with these arguments, for this home, once `writeLauncher` has run. */
export function launcherOf(installation: Installation, args: string[]): Launcher {
  const { home, port, env, runtime, dist, electron } = installation;
  const own = {
    ...(env.GATEHOUSE_HOME && { GATEHOUSE_HOME: home }),
    ...(env.GATEHOUSE_PORT && { GATEHOUSE_PORT: String(port) }),
  };
  if (staysInPlace(installation)) {
    const program = (installation.platform === 'win32' ? win32 : posix).join(dist, 'gatehouse.cjs');
    return {
      command: runtime,
      args: [program, ...args],
      env: { ...(electron && { ELECTRON_RUN_AS_NODE: '1' }), ...own },
    };
  }
  const script = scriptPath(home);
  // Some clients cut a command at a space, and the home folder of macOS has one.
  return /\s/.test(script)
    ? { command: '/bin/sh', args: [script, ...args], env: own }
    : { command: script, args, env: own };
}
