// Preloaded into a gateway: from SIGUSR2 on, its timers run 200 times as fast.
const SPEED = 200;

process.once('SIGUSR2', () => {
  for (const name of ['setTimeout', 'setInterval']) {
    const real = globalThis[name];
    globalThis[name] = (run, delay = 0, ...rest) => real(run, delay / SPEED, ...rest);
  }
  console.error('The clock is fast.');
});
