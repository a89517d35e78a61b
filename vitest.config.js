import { defineConfig } from 'vitest/config';
import { BaseSequencer } from 'vitest/node';

const ALONE = 'test/conformance/alone.test.ts';
/** These replace modules or move a clock, so each gets a process of its own. The others share, and load the SDKs once. */
const APART = ['test/auth/*.test.ts', 'test/*/{time,rules,queries,start-failure}.test.ts'];
const LONGEST = /\/(install\/install|conformance\/(client|server)|relay\/limits|desktop\/packaged|window\/looks)\.test/;

/** The long files start first, so that none is left running by itself at the end. */
class LongestFirst extends BaseSequencer {
  async sort(files) {
    const isLong = ({ moduleId }) => Number(LONGEST.test(moduleId));
    return (await super.sort(files)).sort((one, other) => isLong(other) - isLong(one));
  }
}

const shared = {
  // Deadlines only catch hangs. Speed is measured in test/bench.
  testTimeout: 120_000,
  hookTimeout: 180_000,
  expect: { poll: { timeout: 30_000, interval: 50 } },
};

const project = (name, groupOrder, options) => ({ test: { ...shared, name, sequence: { groupOrder }, ...options } });

export default defineConfig({
  test: {
    ...shared,
    globalSetup: 'test/support/build.ts',
    // Most tests wait on other processes, so even a small machine can run a few files at once.
    maxWorkers: 3,
    sequence: { sequencer: LongestFirst },
    projects: [
      project('apart', 1, { include: APART }),
      project('together', 1, { include: ['test/**/*.test.ts'], exclude: [ALONE, ...APART], isolate: false }),
      project('alone', 2, { include: [ALONE] }),
    ],
  },
});
