// The app's memory, over all its processes, with the window never opened, open and closed. Needs Linux and xdotool.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { checkoutCommand, electronDistribution, startDesktopSession } from '../desktop/runtime.ts';
import build from '../support/build.ts';
import { TestGatehouse } from '../support/gatehouse.ts';
import { cpuMilliseconds, pssMegabytes } from './processes.ts';

const SETTLE_MS = 15_000;

function treeOf(pid: number): number[] {
  const children = readdirSync(`/proc/${pid}/task`).flatMap((task) =>
    readFileSync(`/proc/${pid}/task/${task}/children`, 'utf8').split(' ').filter(Boolean),
  );
  return [pid, ...children.flatMap((child) => treeOf(Number(child)))];
}

build();
const gatehouse = await TestGatehouse.create({ GATEHOUSE_PASSPHRASE: undefined });
const session = await startDesktopSession(gatehouse.folder);
const env = { ...gatehouse.env, ...session.env };
const [program, ...args] = await checkoutCommand();
// Not under Playwright, whose debugger has a cost of its own.
const app = spawn(program, [...args, '--hidden'], { env, stdio: 'ignore' });

async function measure(state: string) {
  await sleep(SETTLE_MS);
  const pids = treeOf(app.pid);
  const busy = () => pids.reduce((sum, pid) => sum + cpuMilliseconds(pid), 0);
  const before = busy();
  await sleep(5000);
  const each = pids.map((pid) => pssMegabytes([pid]).toFixed(0)).join(' + ');
  console.log(`${state}: ${pssMegabytes(pids).toFixed(0)} MB PSS (${each}), ${busy() - before} ms of CPU in 5 s`);
}

try {
  console.log(`Electron ${(await electronDistribution()).version}`);
  while (!(await gatehouse.pid())) await sleep(100);
  await measure('Window never opened');
  await once(spawn(program, args, { env, stdio: 'ignore' }), 'exit');
  await measure('Window open');
  execFileSync(
    'xdotool',
    ['search', '--onlyvisible', '--name', 'Gatehouse', 'windowfocus', '--sync', 'key', 'ctrl+w'],
    { env },
  );
  await measure('Window closed');
} finally {
  await gatehouse.close();
  session.close();
}
