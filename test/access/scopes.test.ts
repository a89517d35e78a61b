// Scopes hold for everything that MCP can ask, by every way in.
import { Client as ModernClient, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { afterAll, beforeAll, beforeEach, describe, expect, onTestFinished, test } from 'vitest';
import { newClient, TestGatehouse } from '../support/gatehouse.ts';
import { addService, bearer, outcomeOf, recorded, toolNames, until } from './support.ts';

let gatehouse, mail, notes;

beforeAll(async () => {
  gatehouse = await TestGatehouse.start();
  [mail, notes] = await Promise.all([addService(gatehouse, 'mail'), addService(gatehouse, 'notes')]);
});
afterAll(async () => {
  await gatehouse.close();
  for (const service of [mail, notes]) service.close();
});
beforeEach(() => void (mail.ran.length = 0));

async function modernClient(key) {
  const client = new ModernClient({ name: 'modern', version: '1' }, { versionNegotiation: { mode: 'auto' } });
  const requestInit = { headers: bearer(key) };
  await client.connect(new StreamableHTTPClientTransport(new URL('/mcp', gatehouse.url), { requestInit }));
  return client;
}

/** Each gives a connected client, and a function that changes what it is allowed. */
const byKey = (connect) => async (name) => ({
  client: await connect(await gatehouse.key(name)),
  allow: (change) => gatehouse.op('keys.update', { name, ...change }),
});
const byBridge = (args) => async (id) => ({
  client: await gatehouse.bridge(['bridge', '--client', id, ...args]),
  allow: (change) => gatehouse.op('access.updateClient', { id, ...change }),
});

const ALL_TOOLS = ['read', 'send', 'wipe'];
const SCOPES = [
  { scopes: ['use:mail'], tools: ALL_TOOLS, reads: true },
  { scopes: ['read:mail', 'use:notes'], tools: ['read'], reads: true },
  { scopes: ['use:mail/s*', 'read:notes'], tools: ['send'], reads: false },
  { scopes: ['use:notes', 'audit', 'admin'], tools: [], reads: false },
];

describe.each([
  ['mcp', byKey((key) => gatehouse.http(key)), {}],
  ['root', byKey((key) => gatehouse.http(key, { path: '/' })), {}],
  ['mcp-mail', byKey((key) => gatehouse.http(key, { path: '/mcp/mail' })), { single: true }],
  ['modern', byKey(modernClient), { modern: true }],
  ['compact', byKey((key) => gatehouse.http(key)), { compact: true }],
  ['bridge', byBridge([]), {}],
  ['bridge-mail', byBridge(['--connection', 'mail']), { single: true }],
  ['bridge-compact', byBridge([]), { compact: true }],
])('by way of %s', (way, open, { single, modern, compact }) => {
  let client, allow;
  beforeAll(async () => ({ client, allow } = await open(way)) && undefined);
  afterAll(() => client.close());
  const named = (name) => (single ? name : `mail__${name}`);
  const call = (name) => client.callTool(compact ? { name: 'call_tool', arguments: { name } } : { name });

  async function offered() {
    if (!compact) return toolNames(client);
    expect(await toolNames(client)).toEqual(['call_tool', 'search_tools']);
    const { content } = await client.callTool({ name: 'search_tools', arguments: { query: 'mail' } });
    return JSON.parse(content[0].text).tools.map(({ name }) => name);
  }

  test.each(SCOPES)('$scopes', async ({ scopes, tools, reads }) => {
    await allow({ scopes, compact_tools: Boolean(compact) });
    // An endpoint of one connection refuses a caller with no scope for it outright.
    const ofMail = async (listing) =>
      (await listing.catch((error) => (single && tools.length === 0 ? [] : Promise.reject(error))))
        .filter((name) => !name.startsWith('notes'))
        .sort();
    const listed = (list, member, key) => ofMail(list.then((result) => result[member].map((item) => item[key])));
    expect({
      tools: await ofMail(offered()),
      prompts: await listed(client.listPrompts(), 'prompts', 'name'),
      resources: await listed(client.listResources(), 'resources', 'uri'),
      templates: await listed(client.listResourceTemplates(), 'resourceTemplates', 'uriTemplate'),
    }).toEqual({
      tools: tools.map(named),
      prompts: reads ? [named('draft')] : [],
      resources: reads ? ['mail://inbox'] : [],
      templates: reads ? ['mail://item/{id}'] : [],
    });

    for (const tool of ALL_TOOLS) {
      expect(await outcomeOf(call(named(tool))), tool).toBe(tools.includes(tool) ? 'ok' : 'forbidden');
    }
    const argument = { name: 'to', value: '' };
    const reading = [
      () => client.getPrompt({ name: named('draft') }),
      () => client.readResource({ uri: 'mail://inbox' }),
      () => client.readResource({ uri: single ? 'mail://item/1' : 'gatehouse-of://mail/mail://item/1' }),
      () => client.complete({ ref: { type: 'ref/prompt', name: named('draft') }, argument }),
      () => client.complete({ ref: { type: 'ref/resource', uri: 'mail://item/{id}' }, argument }),
      ...(modern ? [] : [() => client.subscribeResource({ uri: 'mail://inbox' })]),
    ];
    for (const read of reading) {
      const outcome = await outcomeOf(read());
      if (reads) expect(outcome, String(read)).toBe('ok');
    }
    // Whatever the client was told, this is what counts: what reached the service.
    expect(mail.ran.filter((name) => !name.includes('/'))).toEqual(tools);
    const reached = new Set(mail.ran.filter((name) => name.includes('/') && name !== 'resources/unsubscribe'));
    expect(reached.size).toBe(reads ? (modern ? 3 : 4) : 0);
  });

  test('a refusal is on record under its name', async () => {
    const event = await recorded(gatehouse, { user: way, tool: 'mail__wipe', success: false });
    expect(event).toMatchObject({ kind: 'call', error_code: 'forbidden', error_category: 'auth' });
  });
});

test('instructions name only the connections within reach', async () => {
  const client = await gatehouse.http(await gatehouse.key('instructed', ['read:notes']));
  expect(client.getInstructions()).toContain('Use notes.');
  expect(client.getInstructions()).not.toContain('mail');
});

test('the default scope of a bridge is everything, and can be set before it first connects', async () => {
  await gatehouse.op('access.updateClient', { id: 'early', scopes: ['use:notes/read'] });
  const [early, fresh] = await Promise.all(
    ['early', 'fresh'].map((id) => gatehouse.bridge(['bridge', '--client', id])),
  );
  expect(await toolNames(early)).toEqual(['notes__read']);
  expect(await toolNames(fresh)).toHaveLength(6);
});

describe('tryit', () => {
  const tryit = async (scopes, name) => {
    const headers = bearer(await gatehouse.key(`try ${scopes} ${name}`.replaceAll('/', ' '), scopes));
    const response = await fetch(`${gatehouse.url}/api/v1/admin/tryit/${name}`, { method: 'POST', headers });
    return { status: response.status, body: await response.json() };
  };

  test('needs admin, and nothing else', async () => {
    expect((await tryit(['use:*', 'audit'], 'mail__send')).status).toBe(403);
    expect(mail.ran).toEqual([]);
    expect(await tryit(['admin'], 'mail__send')).toEqual({
      status: 200,
      body: { content: [{ type: 'text', text: 'send' }] },
    });
    expect(await recorded(gatehouse, { tool: 'send', user: 'try admin mail__send' })).toMatchObject({
      source: 'portal-tryit',
      auth_type: 'apikey',
    });
  });

  test('keeps to tool policies', async () => {
    await gatehouse.op('policies.set', { connection: 'mail', tool: 'wipe', policy: 'off' });
    onTestFinished(() => gatehouse.op('policies.set', { connection: 'mail', tool: 'wipe', policy: 'allow' }));
    expect(await tryit(['admin'], 'mail__wipe')).toMatchObject({ status: 403, body: { error_code: 'tool_off' } });
    expect(mail.ran).toEqual([]);
  });
});

describe.each(['http', 'bridge'])('notifications over %s', (way) => {
  const UPDATED = 'notifications/resources/updated';
  const LOGGED = 'notifications/message';
  const changed = (list) => `notifications/${list}/list_changed`;

  async function listener(role, scopes) {
    const [client, name, heard] = [newClient(), `${way}-${role}`, []];
    client.fallbackNotificationHandler = async ({ method, params }) =>
      void heard.push(`${method} ${params?.data ?? params?.uri ?? ''}`.trim());
    const allow = (scopes) =>
      way === 'http'
        ? gatehouse.op('keys.update', { name, scopes })
        : gatehouse.op('access.updateClient', { id: name, scopes });
    if (way === 'http') await gatehouse.http(await gatehouse.key(name, scopes), { client });
    else await allow(scopes).then(() => gatehouse.bridge(['bridge', '--client', name], { client }));
    onTestFinished(() => client.close());
    return { client, heard, allow };
  }
  const listAll = ({ client }) => Promise.all([client.listTools(), client.listPrompts(), client.listResources()]);
  /** Repeats an announcement until it arrives, since a stream opens some time after its session. */
  const announceUntil = (service, heard, method, params?) =>
    until(async () => {
      await service.announce(method, params);
      return heard.some((text) => text.startsWith(method));
    });

  test('of changed lists reach only those who may see the list', async () => {
    const reader = await listener('reader', ['read:mail']);
    const caller = await listener('caller', ['use:mail/send']);
    const outsider = await listener('outsider', ['use:notes']);
    const all = [reader, caller, outsider];
    await Promise.all(all.map(listAll));
    await reader.client.readResource({ uri: 'mail://inbox' });
    await caller.client.callTool({ name: 'mail__send' });
    const othersHear = async () => {
      for (const { heard } of all) heard.length = 0;
      for (const list of ['prompts', 'resources']) await announceUntil(mail, reader.heard, changed(list));
      await announceUntil(mail, caller.heard, changed('tools'));
      await Promise.all(all.map(({ client }) => client.ping()));
      return [[...new Set(caller.heard)], outsider.heard];
    };
    // Polled, because what setting up announced may still be arriving in the first round. A leak shows in every round.
    await expect.poll(othersHear).toEqual([[changed('tools')], []]);
  });

  test('of a subscribed resource, and logs, stop when the scope goes', async () => {
    const { client, heard, allow } = await listener('subscriber', ['read:mail', 'read:notes']);
    await listAll({ client });
    await client.setLoggingLevel('debug');
    for (const uri of ['mail://inbox', 'notes://inbox']) await client.subscribeResource({ uri });
    await announceUntil(mail, heard, UPDATED, { uri: 'mail://inbox' });
    await announceUntil(mail, heard, LOGGED, { level: 'info', data: 'before' });

    await allow(['read:notes']);
    await until(() => heard.includes(changed('tools')));
    heard.length = 0;
    await mail.announce(UPDATED, { uri: 'mail://inbox' });
    await mail.announce(LOGGED, { level: 'info', data: 'after' });
    await announceUntil(notes, heard, UPDATED, { uri: 'notes://inbox' });
    expect(heard).not.toContain(`${UPDATED} mail://inbox`);
    expect(heard).not.toContain(`${LOGGED} after`);
  });
});
