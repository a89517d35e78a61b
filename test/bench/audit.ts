// Queries over 1,000,000 events, and what recording costs meanwhile.
import { openLog } from '../audit/support.ts';
import { percentile, show, timeEach } from './figures.ts';
import { fillAudit } from './history.ts';

const HOUR_MS = 3_600_000;
const RUNS = 7;

function queriesOf(audit) {
  const page =
    (filter, offset = 0) =>
    () =>
      audit.query('page', filter, 50, offset);
  const hour = { from: Date.now() - HOUR_MS };
  return {
    'no filter': page({}),
    'offset 900,000': page({}, 900_000),
    tool: page({ tool: 'tool7' }),
    client: page({ user: 'client3' }),
    failed: page({ success: false }),
    succeeded: page({ success: true }),
    connection: page({ connection: 'service3' }),
    kind: page({ kind: 'call' }),
    session: page({ session: 'session77' }),
    'client, failed, last day': page({ user: 'client3', success: false, from: Date.now() - 24 * HOUR_MS }),
    'search in errors': page({ q: 'timed out' }),
    'search for a tool': page({ q: 'ool77' }),
    'search that matches all': page({ q: 'client' }),
    'search that matches none': page({ q: 'nowhere' }),
    'every filter': page({ kind: 'call', success: true, user: 'client3', connection: 'service3', q: '3' }),
    dashboard: () => Promise.all([audit.query('stats', hour), audit.query('newest', hour, 20)]),
    'time series of all': () => audit.query('timeseries', {}, HOUR_MS),
    'breakdown of all': () => audit.query('breakdown', {}, 'tool_name'),
  };
}

/** CPU time is of all threads, and is the steadier figure on a busy machine. */
async function measure(query) {
  const before = process.cpuUsage();
  const times = await timeEach(RUNS, query);
  const { user, system } = process.cpuUsage(before);
  return { 'median ms': percentile(times), 'slowest ms': Math.max(...times), 'CPU ms': (user + system) / 1000 / RUNS };
}

async function recording(audit) {
  const call = { kind: 'call', tool_name: 'echo', tool_group: 'demo', user_subject: 'cursor', session_id: 'one' };
  const times = await timeEach(10_000, () => audit.record({ ...call, success: true, parameters: '{"text":"hello"}' }));
  return { 'median µs': percentile(times) * 1000, 'p99 µs': percentile(times, 0.99) * 1000 };
}

for (const [span, spanMs] of Object.entries({ 'a week': 168 * HOUR_MS, 'the last hour': 0.9 * HOUR_MS })) {
  const { audit, home, close } = openLog();
  fillAudit(home, 1_000_000, spanMs);
  const queries = queriesOf(audit);
  const rows = { 'first query, with the thread’s start': { 'slowest ms': (await timeEach(1, queries.tool))[0] } };
  for (const [name, query] of Object.entries(queries)) rows[name] = await measure(query);
  show(`1,000,000 events in ${span}`, rows);

  const alone = await recording(audit);
  let querying = true;
  const load = (async () => {
    while (querying) await queries['search that matches all']();
  })();
  show('Recording a call', { alone, 'during queries': await recording(audit) });
  querying = false;
  await load;
  close();
}
