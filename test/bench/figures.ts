export function percentile(values: number[], share = 0.5) {
  return values.toSorted((a, b) => a - b)[Math.ceil(values.length * share) - 1];
}

/** The milliseconds that each of `count` runs took, one after another. */
export async function timeEach(count: number, run) {
  const times = [];
  while (times.length < count) {
    const start = performance.now();
    await run();
    times.push(performance.now() - start);
  }
  return times;
}

export function show(title: string, rows) {
  console.log(`\n${title}`);
  console.table(
    JSON.parse(JSON.stringify(rows, (_, value) => (typeof value === 'number' ? Number(value.toFixed(2)) : value))),
  );
}
