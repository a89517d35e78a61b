import { spawnSync } from 'node:child_process';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { EVERYTHING, TestGatehouse } from '../support/gatehouse.ts';

const PLANTED = { variable: 'planted-variable-7f3a9', argument: 'planted-argument-1c5d2' };
let gatehouse, key, client;
const get = (path) => fetch(gatehouse.url + path, { headers: { 'x-api-key': key } });
const portal = async (path) => (await get(`/api/v1/portal/${path}`)).json();

beforeAll(async () => {
  gatehouse = await TestGatehouse.start();
  await gatehouse.op('connections.add', {
    name: 'all',
    command: process.execPath,
    args: [EVERYTHING],
    env: { PLAIN: PLANTED.variable },
  });
  key = await gatehouse.key('agent', ['use:*', 'audit']);
  client = await gatehouse.http(key, { path: '/mcp/all' });
  await client.callTool({
    name: 'echo',
    arguments: { message: `${PLANTED.variable} ${key}`, deep: [{ password: PLANTED.argument }] },
  });
});
afterAll(() => gatehouse.close());

test('the portal API reports the call', async () => {
  const parameters = { message: '[redacted] [redacted]', deep: [{ password: '[redacted]' }] };
  expect(await portal('audit/events?tool=echo&success=true&user=')).toMatchObject({
    total: 1,
    limit: 50,
    offset: 0,
    events: [{ tool_group: 'all', source: 'mcp', parameters }],
  });
  expect(await portal('audit/timeseries?bucket=5m')).toMatchObject({
    bucket: '5m0s',
    points: [{ count: 1, errors: 0 }],
  });
  expect(await portal('audit/breakdown')).toEqual({ by: 'tool', breakdown: [{ key: 'echo', count: 1, errors: 0 }] });
  expect((await portal('dashboard')).stats).toMatchObject({ total: 1, unique_tools: 1 });
});

test.each(['events?from=soon', 'events?success=maybe', 'events?limit=-1', 'timeseries?bucket=5', 'export?to=1'])(
  '%s is a 400 that names the filter',
  async (path) => {
    const response = await get(`/api/v1/portal/audit/${path}`);
    expect(response.status).toBe(400);
    expect((await response.json()).error_description).toContain(/\?(\w+)/.exec(path)[1]);
  },
);

test('promtool accepts /metrics', async () => {
  const input = await (await get('/metrics')).text();
  expect(input).toContain('gatehouse_tool_calls_total{connection="all",outcome="success"} 1');
  expect(spawnSync('promtool', ['check', 'metrics'], { input, encoding: 'utf8' })).toMatchObject({
    status: 0,
    stderr: '',
  });
});

test('planted secrets are in no file, log or export', async () => {
  const exports = [
    await (await get('/api/v1/portal/audit/export')).text(),
    (await gatehouse.cli(['audit', '--csv', '--since', '1h'])).stdout,
  ];
  for (const exported of exports) expect(exported).toContain('echo');
  for (const secret of [...Object.values(PLANTED), key]) {
    expect(gatehouse.filesHolding(secret)).toEqual([]);
    expect(exports.join() + gatehouse.output).not.toContain(secret);
  }
});

test('arguments can be left out for a connection', async () => {
  await gatehouse.op('connections.update', { name: 'all', recordArguments: false });
  await gatehouse.op('tools.call', { connection: 'all', name: 'echo', arguments: { message: 'hello' } });
  const { events, total } = await portal('audit/events?tool=echo');
  expect(total).toBe(2);
  expect(events[0]).not.toHaveProperty('parameters');
});
