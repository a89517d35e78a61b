import { request } from 'node:http';
import { auth } from '@modelcontextprotocol/sdk/client/auth.js';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { EVERYTHING, TestGatehouse } from '../support/gatehouse.ts';

let gatehouse;
let portal;
const keys: Record<string, string> = {};
const bearer = (key) => ({ authorization: `Bearer ${key}` });
const post = (path, headers, body) => fetch(gatehouse.url + path, { method: 'POST', headers, body });
const inPortal = async (name, input = {}) =>
  (await post(`/api/v1/operations/${name}`, portal, JSON.stringify(input))).json();

// fetch cannot set Host.
function status(route, headers) {
  const [method, path] = route.split(' ');
  return new Promise((resolve, reject) => {
    const answered = (response) => resolve(response.destroy().statusCode);
    request(gatehouse.url + path, { method, headers, agent: false }, answered)
      .on('error', reject)
      .end();
  });
}

async function answer(verdict) {
  await expect.poll(() => inPortal('approvals.list'), { timeout: 20_000 }).toHaveLength(1);
  const [{ id }] = await inPortal('approvals.list');
  await expect(gatehouse.op('approvals.answer', { id, ...verdict })).rejects.toThrow('person');
  await inPortal('approvals.answer', { id, ...verdict });
}

beforeAll(async () => {
  gatehouse = await TestGatehouse.start();
  await gatehouse.cli(['add', 'all', '--', process.execPath, EVERYTHING]);
  for (const scope of ['use:*', 'read:all', 'audit', 'admin']) keys[scope] = await gatehouse.key(scope, [scope]);
  keys.expired = (
    await gatehouse.op('keys.create', { name: 'old', scopes: ['admin'], expires_at: '2020-01-01T00:00:00Z' })
  ).plaintext;
  const entered = await fetch((await gatehouse.op('portal.link')).url, { redirect: 'manual' });
  portal = { cookie: entered.headers.get('set-cookie').split(';')[0], 'x-requested-with': 'test' };
});
afterAll(() => gatehouse.close());

const reading =
  'server instructions tools tools/all__echo audit/events audit/timeseries audit/breakdown audit/export dashboard wellknown events';
const anyKey = ['use:*', 'read:all', 'audit', 'admin'];
test.each([
  ...['POST /mcp', 'POST /', 'POST /mcp/all', 'GET /api/v1/portal/me', 'GET /api/v1/openapi.json'].map((route) => [
    route,
    route === 'POST /mcp/all' ? undefined : anyKey,
  ]),
  ...[...reading.split(' ').map((path) => `GET /api/v1/portal/${path}`), 'GET /metrics'].map((route) => [
    route,
    ['audit', 'admin'],
  ]),
  ...[
    'GET /api/v1/admin/keys',
    'POST /api/v1/admin/keys',
    'PATCH /api/v1/admin/keys/none',
    'DELETE /api/v1/admin/keys/none',
  ].map((route) => [route, ['admin']]),
  ['POST /api/v1/admin/tryit/all__echo', undefined],
  ['POST /api/v1/operations/portal.link', []],
])('%s admits only whom it should', async (route, admitted) => {
  for (const headers of [{}, bearer('gate_wrong'), bearer(keys.expired)])
    expect(await status(route, headers)).toBe(401);
  expect(await status(route, { ...bearer(keys.admin), origin: 'http://127.0.0.1:1' })).toBe(403);
  expect(await status(route, { ...bearer(keys.admin), host: `other.test:${gatehouse.port}` })).toBe(403);
  for (const scope of admitted ? anyKey : []) {
    const got = await status(route, { 'x-api-key': keys[scope] });
    if (admitted.includes(scope)) expect([401, 403, 500], scope).not.toContain(got);
    else expect(got, scope).toBe(403);
  }
});

test('a portal link works once, and its cookie only with X-Requested-With', async () => {
  const { url } = (await gatehouse.cli(['portal', '--json'])).json();
  expect((await fetch(url, { redirect: 'manual' })).status).toBe(302);
  expect((await fetch(url, { redirect: 'manual' })).status).toBe(401);
  expect(await status('GET /api/v1/portal/me', portal)).toBe(200);
  expect(await status('GET /api/v1/portal/me', { cookie: portal.cookie })).toBe(403);
  expect(await status('POST /mcp', portal)).toBe(401);
});

test('scopes, limits and revocation reach an open session', async () => {
  const { plaintext } = (await gatehouse.cli(['keys', 'create', 'narrow', '--scope', 'use:all/ec*', '--json'])).json();
  const client = await gatehouse.http(plaintext);
  const echo = () => client.callTool({ name: 'all__echo', arguments: { message: 'hi' } });
  await expect
    .poll(async () => (await client.listTools()).tools.map(({ name }) => name), { timeout: 20_000 })
    .toEqual(['all__echo']);
  await expect(client.callTool({ name: 'all__get-env' })).rejects.toThrow();
  await gatehouse.op('keys.update', { name: 'narrow', rate_limit: { requests: 1, seconds: 3600 } });
  expect((await echo()).content[0].text).toContain('hi');
  await expect(echo()).rejects.toThrow('may send 1 requests');
  await gatehouse.op('keys.revoke', { name: 'narrow' });
  await expect(echo()).rejects.toThrow('revoked');
  expect(gatehouse.filesHolding(plaintext)).toEqual([]);
});

test('a tool can be off, or wait for the person', async () => {
  const client = await gatehouse.http(keys['use:*']);
  const echo = () =>
    client.callTool({ name: 'all__echo', arguments: { message: 'hi' } }).then(
      () => 'ran',
      (error) => error.data.error_code,
    );
  await gatehouse.op('policies.set', { connection: 'all', tool: 'echo', policy: 'off' });
  expect(await echo()).toBe('tool_off');
  await gatehouse.op('policies.set', { connection: 'all', tool: 'echo', policy: 'ask' });
  expect(await echo()).toBe('call_unanswered');
  const events = await fetch(`${gatehouse.url}/api/v1/portal/events`, { headers: portal });
  expect((await Promise.all([echo(), answer({ approve: false })]))[0]).toBe('call_denied');
  expect((await Promise.all([echo(), answer({ approve: true })]))[0]).toBe('ran');
  await events.body.cancel();
});

test('the official SDK pairs by OAuth, refreshes and revokes', async () => {
  const held: Record<string, never> = {};
  const keep = (name) => (value) => void Object.assign(held, { [name]: value });
  const redirectUrl = 'http://127.0.0.1:1/back';
  const provider = {
    redirectUrl,
    clientMetadata: { client_name: 'Editor', redirect_uris: [redirectUrl] },
    clientInformation: () => held.client,
    saveClientInformation: keep('client'),
    tokens: () => held.tokens,
    saveTokens: keep('tokens'),
    codeVerifier: () => held.verifier,
    saveCodeVerifier: keep('verifier'),
    redirectToAuthorization: keep('page'),
  };
  const serverUrl = `${gatehouse.url}/mcp`;
  expect(await auth(provider, { serverUrl })).toBe('REDIRECT');
  const [wait] = /\/oauth\/wait[^"]+/.exec(await (await fetch(held.page)).text());
  await answer({ approve: true, scopes: ['use:all/get-sum'] });
  const back = new URL((await fetch(gatehouse.url + wait, { redirect: 'manual' })).headers.get('location'));
  expect(await auth(provider, { serverUrl, authorizationCode: back.searchParams.get('code') })).toBe('AUTHORIZED');
  const first = held.tokens;
  expect(await auth(provider, { serverUrl })).toBe('AUTHORIZED');
  const token = held.tokens.access_token;
  expect((await (await gatehouse.http(token)).listTools()).tools.map(({ name }) => name)).toEqual(['all__get-sum']);
  expect(gatehouse.filesHolding(token)).toEqual([]);

  const form = (fields) => new URLSearchParams({ client_id: held.client.client_id, ...fields });
  const reused = await post(
    '/oauth/token',
    {},
    form({ grant_type: 'refresh_token', refresh_token: first.refresh_token }),
  );
  expect([reused.status, reused.headers.get('access-control-allow-origin')]).toEqual([400, null]);
  await post('/oauth/revoke', {}, form({ token }));
  expect(await status('POST /mcp', bearer(token))).toBe(401);
});
