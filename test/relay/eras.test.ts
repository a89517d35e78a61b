import { Client, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/client/stdio';
import * as types from '@modelcontextprotocol/sdk/types.js';
import { afterAll, beforeAll, beforeEach, describe, expect, test } from 'vitest';
import { BIN, newClient, TestGatehouse } from '../support/gatehouse.ts';
import { legacyService, modernService } from './sdk-services.js';
import { connect, modernMeta, rawBridge } from './service.ts';

const LOG_LEVEL = 'io.modelcontextprotocol/logLevel';
const ANSWER = { action: 'accept', content: { name: 'Ada' } };
const services = {};
const opened = [];
let gatehouse, key;

/** Each era's official client, behind the few calls that the tests make. */
const clients = {
  async legacy(way, service) {
    const client = newClient({ elicitation: {} });
    const heard = [];
    client.setRequestHandler(types.ElicitRequestSchema, () => ANSWER);
    client.fallbackNotificationHandler = (notification) => heard.push(notification);
    if (way === 'HTTP') await gatehouse.http(key, { client, path: `/mcp/${service}` });
    else await gatehouse.bridge(['bridge', '--connection', service], { client });
    return {
      client,
      heard,
      call: (name, options, params) => client.callTool({ name, ...params }, undefined, options),
      follow: (uri) => client.subscribeResource({ uri }),
      log: () => client.setLoggingLevel('warning').then(() => client.callTool({ name: 'log' })),
    };
  },
  async modern(way, service, onElicit = () => ANSWER) {
    const versionNegotiation = { mode: { pin: '2026-07-28' } };
    const capabilities = { elicitation: { form: {}, url: {} } };
    const client = new Client({ name: `modern-${opened.length}`, version: '1' }, { capabilities, versionNegotiation });
    const heard = [];
    client.setRequestHandler('elicitation/create', onElicit);
    client.fallbackNotificationHandler = (notification) => heard.push(notification);
    const requestInit = { headers: { authorization: `Bearer ${key}` } };
    const command = { command: process.execPath, args: [BIN, 'bridge', '--connection', service], env: gatehouse.env };
    opened.push(client);
    await client.connect(
      way === 'HTTP'
        ? new StreamableHTTPClientTransport(new URL(`/mcp/${service}`, gatehouse.url), { requestInit })
        : new StdioClientTransport(command),
    );
    return {
      client,
      heard,
      call: (name, options, params) => client.callTool({ name, ...params }, options),
      follow: (uri) => client.listen({ resourceSubscriptions: [uri] }),
      log: () => client.callTool({ name: 'log', _meta: { [LOG_LEVEL]: 'warning' } }),
    };
  },
};

beforeAll(async () => {
  [gatehouse, services.legacy, services.modern] = await Promise.all([
    TestGatehouse.start(),
    legacyService(),
    modernService(),
  ]);
  for (const [name, { url }] of Object.entries(services)) await connect(gatehouse, name, { url });
  key = await gatehouse.key();
});
beforeEach(() => Object.values(services).forEach(({ seen }) => (seen.length = 0)));
afterAll(async () => {
  await Promise.all(opened.map((client) => client.close()));
  await gatehouse.close();
  for (const service of Object.values(services)) service.close();
});

test('each service’s era is detected', async () => {
  const views = await gatehouse.op('connections.list');
  expect(views.map(({ server }) => server.protocolVersion)).toEqual(['2025-11-25', '2026-07-28']);
});

const ERAS = ['legacy', 'modern'];
describe.each(
  ERAS.flatMap((client) => ERAS.flatMap((service) => ['HTTP', 'stdio'].map((way) => [client, service, way]))),
)('a %s client with a %s service, over %s', (era, service, way) => {
  let user;
  beforeAll(async () => void (user = await clients[era](way, service)));
  const heardOf = (method) =>
    user.heard.filter((one) => one.method === `notifications/${method}`).map(({ params }) => params);

  test('lists and calls', async () => {
    expect((await user.client.listTools()).tools.map(({ name }) => name)).toContain('hello');
    expect((await user.call('hello')).content[0].text).toBe(`hello from ${service}`);
  });

  test('answers an elicitation', async () => {
    expect((await user.call('greet')).content[0].text).toBe('hello Ada');
  });

  test('cancels a call at the service', async () => {
    const stop = new AbortController();
    const call = user.call('wait', { signal: stop.signal });
    await expect.poll(() => services[service].seen).toEqual(['waiting']);
    stop.abort();
    await expect(call).rejects.toThrow();
    await expect.poll(() => services[service].seen).toEqual(['waiting', 'cancelled']);
  });

  test('gets the logs of its level', async () => {
    await user.log();
    await expect.poll(() => heardOf('message').map(({ data }) => data)).toEqual(['error']);
  });

  test('hears of a resource that it follows', async () => {
    await user.follow('note://today');
    await expect.poll(() => (services[service].touch(), heardOf('resources/updated')[0]?.uri)).toBe('note://today');
  });
});

test('a modern client’s retry takes over the progress and the cancellation of a legacy call', async () => {
  const user = await clients.modern('HTTP', 'legacy');
  const stop = new AbortController();
  const onprogress = ({ progress, message }) => progress === 1 && !message && stop.abort();
  await expect(user.call('ask-then-wait', { signal: stop.signal, onprogress })).rejects.toThrow();
  await expect.poll(() => services.legacy.seen).toEqual(['cancelled']);
});

test('a legacy service’s demand for a visit reaches a modern client as a question', async () => {
  const declining = await clients.modern('HTTP', 'legacy', () => ({ action: 'decline' }));
  await expect(declining.call('visit')).rejects.toMatchObject({ code: -31042 });
  const user = await clients.modern('HTTP', 'legacy', ({ params }) => {
    expect(params).toEqual({ mode: 'url', message: 'Go', url: 'https://example.com/go' });
    services.legacy.seen.push('visited');
    return { action: 'accept' };
  });
  expect((await user.call('visit')).content[0].text).toBe('thanks');
});

test('a question that the service withdraws is withdrawn from the client', async () => {
  const raw = rawBridge(gatehouse, ['--connection', 'legacy']);
  await raw.request('initialize', { protocolVersion: '2025-11-25', capabilities: { elicitation: {} } });
  const question = JSON.parse(await raw.ask({ id: 2, method: 'tools/call', params: { name: 'ask-briefly' } }));
  expect(JSON.parse(await raw.next())).toMatchObject({
    method: 'notifications/cancelled',
    params: { requestId: question.id },
  });
  expect(JSON.parse(await raw.next()).result.content[0].text).toBe('gave up');
  await raw.end();
});

test('a modern tool’s array output is an object to a legacy client, in schema and result alike', async () => {
  const user = await clients.legacy('HTTP', 'modern');
  const { tools } = await user.client.listTools();
  expect(tools.find(({ name }) => name === 'numbers').outputSchema.properties.result.type).toBe('array');
  expect((await user.call('numbers')).structuredContent).toEqual({ result: [1, 2] });
});

test('a missing resource has each era’s code', async () => {
  const [legacy, modern] = [rawBridge(gatehouse, ['--connection', 'modern']), rawBridge(gatehouse)];
  expect((await legacy.request('resources/read', { uri: 'note://none' })).error.code).toBe(-32002);
  expect((await modern.request('resources/read', { uri: 'note://none', _meta: modernMeta() })).error.code).toBe(-32602);
  await Promise.all([legacy.end(), modern.end()]);
});

test('marked arguments become headers, also after the service has changed its marks', async () => {
  const user = await clients.legacy('HTTP', 'modern');
  const call = async () => (await user.call('regional', {}, { arguments: { region: 'north' } })).content[0].text;
  expect(await call()).toBe('north');
  services.modern.state.mark = 'Zone';
  expect(await call()).toBe('north');
});

test('a modern client’s parameter header must match its argument', async () => {
  const params = { name: 'regional', arguments: { region: 'north' }, _meta: modernMeta() };
  const post = (value) =>
    fetch(`${gatehouse.url}/mcp/modern`, {
      method: 'POST',
      headers: {
        'x-api-key': key,
        'mcp-protocol-version': '2026-07-28',
        'mcp-method': 'tools/call',
        'mcp-name': 'regional',
        [`mcp-param-${services.modern.state.mark}`]: value,
      },
      body: JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'tools/call', params }),
    });
  const refused = await post('south');
  expect([refused.status, (await refused.json()).error.code]).toEqual([400, -32020]);
  expect((await post('north')).status).toBe(200);
});

test('a modern service’s list change reaches clients of both eras', async () => {
  const [legacy, modern] = [await clients.legacy('stdio', 'modern'), await clients.modern('HTTP', 'modern')];
  await legacy.client.listTools();
  await modern.client.listen({ toolsListChanged: true });
  const told = ({ heard }) => heard.some(({ method }) => method === 'notifications/tools/list_changed');
  await expect.poll(() => (services.modern.notify.toolsChanged(), told(legacy) && told(modern))).toBe(true);
});

test.each(['2024-11-05', '2025-03-26', '2025-06-18'])(
  'a client of %s is answered in it, batches and all',
  async (version) => {
    const raw = rawBridge(gatehouse);
    expect((await raw.request('initialize', { protocolVersion: version })).result.protocolVersion).toBe(version);
    const batch = ERAS.map((era, id) => ({
      jsonrpc: '2.0',
      id,
      method: 'tools/call',
      params: { name: `${era}__hello` },
    }));
    expect(JSON.parse(await raw.ask(JSON.stringify(batch))).map(({ result }) => result)).toEqual(
      ERAS.map((era) => ({ content: [{ type: 'text', text: `hello from ${era}` }] })),
    );
    await raw.end();
  },
);
