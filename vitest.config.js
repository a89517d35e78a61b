import { defineConfig } from 'vitest/config';

export default defineConfig({
  test: {
    include: ['test/**/*.test.ts'],
    globalSetup: 'test/support/build.ts',
    // Deadlines only catch hangs. Speed is measured in test/bench.
    testTimeout: 120_000,
    hookTimeout: 180_000,
    expect: { poll: { timeout: 30_000, interval: 50 } },
    // Most tests wait on other processes, so even a small machine can run a few files at once.
    maxWorkers: 3,
  },
});
