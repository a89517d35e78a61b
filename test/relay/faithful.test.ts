import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { TestGatehouse } from '../support/gatehouse.ts';
import { rawBridge, scriptedService } from './service.ts';

const LONG = ['a', 'b'].map((end) => `${'long'.repeat(20)}${end}`);
let gatehouse, service, raw, client;
const call = (args = '{}', id = '1') =>
  raw.ask(`{"jsonrpc":"2.0","id":${id},"method":"tools/call","params":{"name":"svc__work","arguments":${args}}}`);
const errorOf = async (answer) => JSON.parse(await answer).error;

beforeAll(async () => {
  [gatehouse, service] = await Promise.all([TestGatehouse.start(), scriptedService(['work', ...LONG])]);
  await gatehouse.op('connections.add', { name: 'svc', url: service.url });
  await gatehouse.op('connections.retry', { name: 'svc' });
  raw = rawBridge(gatehouse);
  client = await gatehouse.bridge();
});
beforeEach(() => void Object.assign(service, { calls: [], onCall: undefined }));
afterAll(async () => {
  expect(await raw.end()).toBe(0);
  service.close();
  await gatehouse.close();
});

test('any JSON, large integers and ids of either type pass as they were sent', async () => {
  const id = fc.oneof(
    fc.bigInt().map(String),
    fc.string().map((text) => JSON.stringify(text)),
  );
  const property = fc.asyncProperty(fc.json(), fc.bigInt(), id, async (json, big, id) => {
    const payload = `{"any":${json},"big":${big},"exact":1.50}`;
    const result = `{"content":[{"type":"hologram","x":${payload}}],"unknown":${payload}}`;
    service.onCall = ({ reply }) => reply(result);
    expect(await call(payload, id)).toBe(`{"jsonrpc":"2.0","id":${id},"result":${result}}`);
    expect(service.calls.at(-1).body).toContain(`"arguments":${payload}`);
  });
  await fc.assert(property, { seed: 7, numRuns: 100 });
});

test('a 5 MB result arrives whole', async () => {
  const text = 'é'.repeat(2_500_000);
  service.onCall = ({ reply }) => reply(JSON.stringify({ content: [{ type: 'text', text }] }));
  expect(JSON.parse(await call()).result.content[0].text === text).toBe(true);
});

test('a compressed event stream with comments, CR line ends and split data is read', async () => {
  service.onCall = ({ id, response }) =>
    response
      .writeHead(200, { 'content-type': 'text/event-stream', 'content-encoding': 'gzip' })
      .end(gzipSync(`\ufeff: hello\r\rdata: {"jsonrpc":"2.0",\rdata: "id":${id},"result":{"content":[]}}\r\r`));
  expect(JSON.parse(await call()).result).toEqual({ content: [] });
});

test('long names that differ only at the end fit and stay callable', async () => {
  const names = (await client.listTools()).tools.map(({ name }) => name).slice(1);
  expect(names.map((name) => name.length)).toEqual([46, 46]);
  for (const [at, name] of names.entries()) expect((await client.callTool({ name })).content[0].text).toBe(LONG[at]);
});

test('a forgotten session is opened again, and the tool runs once', async () => {
  await call();
  Object.assign(service, { session: 'second', calls: [] });
  expect(JSON.parse(await call()).result.content[0].text).toBe('work');
  expect(service.calls).toHaveLength(1);
});

test('a call that is cut off is not sent again', async () => {
  service.onCall = ({ response }) => response.destroy();
  expect((await errorOf(call())).data).toMatchObject({ error_code: 'outcome_unknown', retryable: false });
  expect(service.calls).toHaveLength(1);
});

test('a short rate limit is waited out, and a long one passed on', async () => {
  service.onCall = ({ response, reply }) =>
    service.calls.length === 1 ? response.writeHead(429, { 'retry-after': '0.1' }).end() : reply('{}');
  expect(JSON.parse(await call()).result).toEqual({});
  service.onCall = ({ response }) => response.writeHead(429, { 'retry-after': '3600' }).end();
  expect(await errorOf(call())).toMatchObject({
    code: -32029,
    data: { code: 'rate_limited', retry_after_ms: 3_600_000 },
  });
  expect(service.calls).toHaveLength(3);
});

test('a denial that is not retryable keeps its fields and is not sent again', async () => {
  const denial = {
    error_code: 'quota_exceeded',
    error_description: 'monthly',
    actionable_next_step: 'Upgrade.',
    retryable: false,
  };
  service.onCall = ({ response }) => response.writeHead(429, { 'retry-after': '0' }).end(JSON.stringify(denial));
  expect((await errorOf(call())).data).toMatchObject(denial);
  expect(service.calls).toHaveLength(1);
});

test('JSON blocks become text and structured content', async () => {
  service.onCall = ({ reply }) => reply('{"content":[{"type":"json","data":{"a":1}}]}');
  expect(JSON.parse(await call()).result).toEqual({
    content: [{ type: 'text', text: '{"a":1}' }],
    structuredContent: { a: 1 },
  });
});

test('bad messages get an error, and the next request works', async () => {
  const nested = (depth) => `${'{"a":'.repeat(depth - 2)}1${'}'.repeat(depth - 2)}`;
  expect((await errorOf(raw.ask('hello'))).code).toBe(-32700);
  expect((await errorOf(raw.ask('{"id":1}'))).code).toBe(-32600);
  expect((await errorOf(call('{},"Name":"other"'))).code).toBe(-32600);
  expect((await errorOf(call(nested(501)))).data.error_code).toBe('message_too_large');
  expect(JSON.parse(await call(`"${'x'.repeat(64 * 1024 * 1024)}"`, '9'))).toMatchObject({
    id: 9,
    error: { code: -32600 },
  });
  expect(JSON.parse(await call(nested(500)))).toHaveProperty('result');
});

test('a bad reply fails that call alone', async () => {
  service.onCall = ({ response }) => response.end('<html>');
  expect((await errorOf(call())).data.error_code).toBe('bad_reply');
  service.onCall = undefined;
  expect(JSON.parse(await call())).toHaveProperty('result');
});

test('a cancellation reaches the service', async () => {
  const stop = new AbortController();
  service.onCall = () => stop.abort();
  await expect(client.callTool({ name: 'svc__work' }, undefined, { signal: stop.signal })).rejects.toThrow();
  await expect.poll(() => service.cancelled).toContain(service.calls[0].id);
});

test('a set time limit ends a call and cancels it at the service', async () => {
  const slow = await scriptedService();
  slow.onCall = () => undefined;
  await gatehouse.op('connections.add', { name: 'slow', url: slow.url, timeout: 2 });
  await expect(client.callTool({ name: 'slow__work' })).rejects.toMatchObject({ data: { error_code: 'timed_out' } });
  await expect.poll(() => slow.cancelled).toContain(slow.calls[0].id);
  slow.close();
});

test('a bridge outlives a killed gateway: the call in flight gets one answer, and the next works', async () => {
  service.onCall = () => void gatehouse.kill();
  await expect(client.callTool({ name: 'svc__work' })).rejects.toMatchObject({
    data: { error_code: 'outcome_unknown' },
  });
  service.onCall = undefined;
  expect((await client.callTool({ name: 'svc__work' })).content[0].text).toBe('work');
  expect(service.calls).toHaveLength(2);
});

test('a service that is down is listed from the catalogue', async () => {
  service.close();
  expect((await client.listTools()).tools.map(({ name }) => name)).toContain('svc__work');
  await expect(client.callTool({ name: 'svc__work' })).rejects.toMatchObject({
    data: { error_code: 'service_unreachable' },
  });
});
