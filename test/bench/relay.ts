// Gatehouse beside what it replaces. `npm run bench -- NAME...` picks measurements; `all` takes every one.
import { cpus } from 'node:os';
import { show } from './figures.ts';
import { measurements } from './measurements.ts';
import { openRig } from './rig.ts';

const known = Object.keys(measurements);
const asked = process.argv.slice(2);
const names = asked.includes('all') ? known : asked.length > 0 ? asked : known.slice(0, 5);
if (names.some((name) => !known.includes(name))) {
  console.error(`Choose from: all, ${known.join(', ')}.`);
  process.exit(2);
}

console.log(`${cpus().length} x ${cpus()[0].model}, ${process.platform}, Node ${process.version}`);
const ratios = {};
for (const name of names) {
  const rig = await openRig();
  try {
    Object.assign(ratios, await measurements[name](rig));
  } finally {
    await rig.close();
  }
}
if (Object.keys(ratios).length > 0) show('Times better than mcp-remote', ratios);
