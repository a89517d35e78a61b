import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { discover } from '../../main/auth/discovery.ts';
import { Provider } from '../../main/auth/provider.ts';
import { parseRemoteArguments } from '../../main/bridge/remote-arguments.ts';

const SERVICE = new URL('https://service.test/mcp');
const env = { TOKEN: 'value', MCP_REMOTE_CONFIG_DIR: join(tmpdir(), 'gatehouse-no-such-folder') };
const parse = (args, platform = 'linux') =>
  parseRemoteArguments(['https://example.com/mcp', ...args], env, platform).service;

/** Nothing here reaches a network: both the fetch and the resolver are given. */
function providerWith(documents) {
  const fetch = async (url) => Response.json(documents[url.href] ?? {}, { status: documents[url.href] ? 200 : 404 });
  return new Provider(
    { fetch, resolve: async (host) => [host === 'inner.test' ? '10.0.0.1' : '203.0.113.1'] },
    SERVICE,
  );
}

test.each([
  'https://inner.test/',
  'https://[::ffff:10.0.0.1]/',
  'http://127.0.0.1/',
  'http://login.test/',
  'file:///a',
])('a public service may not name %s', (address) =>
  expect(providerWith({}).vetted('discovery', address)).rejects.toMatchObject({ code: 'sign_in_failed' }),
);

test('discovery checks the resource and the issuer', async () => {
  const run = (resource, issuer) =>
    discover(
      providerWith({
        'https://service.test/.well-known/oauth-protected-resource/mcp': {
          resource,
          authorization_servers: ['https://login.test/a'],
        },
        'https://login.test/a/.well-known/openid-configuration': { issuer, token_endpoint: 'https://login.test/token' },
      }),
      SERVICE,
      undefined,
    );
  expect((await run('https://service.test', 'https://login.test/a')).resource).toBe('https://service.test');
  await expect(run('https://service.test/m', 'https://login.test/a')).rejects.toThrow('not this service');
  await expect(run(SERVICE.href, 'https://login.test/b')).rejects.toThrow('another issuer');
});

test('a registered client keeps the redirect URI of mcp-remote', () => {
  const client = ['--static-oauth-client-info', '{"client_id":"a"}'];
  expect(parse(client).auth.redirectUri).toBe('http://localhost:37931/oauth/callback');
  expect(parse([...client, '--header', 'Authorization: Bearer ${TOKEN}'], 'win32')).toMatchObject({
    headers: { Authorization: 'Bearer value' },
    auth: { redirectUri: 'http://127.0.0.1:38733/oauth/callback' },
  });
});

test('bad arguments are named', () => {
  expect(() => parse(['--authorize-param', 'state=1'])).toThrow('cannot set state');
  expect(() => parse(['--static-oauth-client-info', '{'])).toThrow('takes JSON');
  expect(() => parseRemoteArguments(['http://service.test'], env, 'linux')).toThrow('--allow-http');
});
