// Installs, builds and opens the app; or runs it headless, and says why.
import { spawn, spawnSync } from 'node:child_process';
import { installPackages, run } from './install.js';

installPackages();
run(process.execPath, ['scripts/build.js']);

function startHeadless(reason) {
  console.error(`${reason}, so Gatehouse runs headless.`);
  const portal = () => run(process.execPath, ['dist/gatehouse.cjs', 'portal', '--no-open']);
  const server = spawn(process.execPath, ['dist/gatehouse.cjs', 'serve'], { stdio: ['ignore', 'inherit', 'pipe'] });
  server.stderr.on('data', (chunk) => {
    process.stderr.write(chunk);
    if (/is listening|already runs/.test(chunk)) portal();
  });
  for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => server.kill(signal));
  server.on('exit', (status) => (process.exitCode = status ?? 1));
}

if (process.platform === 'linux' && !process.env.DISPLAY && !process.env.WAYLAND_DISPLAY) {
  startHeadless('There is no display');
} else {
  // The package downloads its binary at first use, and gives its path.
  const found = spawnSync(process.execPath, ['-p', 'require("electron")'], { encoding: 'utf8' });
  if (found.status !== 0) startHeadless('Electron’s binary could not be downloaded');
  else if (spawnSync(found.stdout.trim().split('\n').at(-1), ['.'], { stdio: 'inherit' }).status)
    startHeadless('Electron could not start');
}
