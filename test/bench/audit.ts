// Queries over 1,000,000 events, and what recording costs meanwhile.
import { openLog } from '../audit/support.ts';
import { percentile, show, timeEach } from './figures.ts';
import { fillAudit } from './history.ts';

const { audit, home, close } = openLog();
fillAudit(home, 1_000_000);
const page = (filter) => () => audit.query('page', filter, 50, 0);
const hour = { from: Date.now() - 3_600_000 };
const queries = {
  'no filter': page({}),
  tool: page({ tool: 'tool7' }),
  client: page({ user: 'client3' }),
  failed: page({ success: false }),
  connection: page({ connection: 'service3' }),
  'client, failed, last day': page({ user: 'client3', success: false, from: Date.now() - 86_400_000 }),
  session: page({ session: 'session77' }),
  'text search': page({ q: 'timed out' }),
  'search for a tool': page({ q: 'ool77' }),
  'search that matches all': page({ q: 'client' }),
  dashboard: () => Promise.all([audit.query('stats', hour), audit.query('newest', hour, 20, 0)]),
};
const rows = {};
for (const [name, query] of Object.entries(queries)) rows[name] = { 'median ms': percentile(await timeEach(5, query)) };
const record = async () => ({
  'median ms': percentile(await timeEach(500, () => audit.record({ kind: 'call', tool_name: 'echo', success: true }))),
});
rows['record'] = await record();
[rows['record during a search']] = await Promise.all([record(), queries['search that matches all']()]);
show('1,000,000 events', rows);
close();
