// Servers and client files for the window to show.
import { once } from 'node:events';
import { mkdirSync, renameSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { dirname, join } from 'node:path';
import { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StreamableHTTPServerTransport } from '@modelcontextprotocol/sdk/server/streamableHttp.js';
import { ROOT } from '../support/gatehouse.ts';

export const tool = (name, description = '', properties = {}, more = {}) => ({
  name,
  description,
  inputSchema: { type: 'object', properties },
  ...more,
});
export const READ_ONLY = { annotations: { readOnlyHint: true } };
export const HOSTILE = {
  name: '<img src=x>',
  description: '<script>alert(1)</script>\u202ehidden',
  inputSchema: {
    type: 'object',
    properties: { count: { type: 'integer', description: '<u>count</u>' } },
    required: ['count'],
  },
};

/** Writes a JSON file in the gateway's HOME, all at once. */
export function writeJson(gatehouse, path, value) {
  const file = join(gatehouse.folder, path);
  mkdirSync(dirname(file), { recursive: true });
  writeFileSync(`${file}.new`, JSON.stringify(value, null, 2));
  renameSync(`${file}.new`, file);
  return file;
}

/** The command of a local server with these tools. Called again with its name, it changes them. */
export function toolsServer(gatehouse, name, tools) {
  const file = writeJson(gatehouse, `servers/${name}.json`, tools);
  return { command: process.execPath, args: [join(ROOT, 'test/window/tools-server.js'), file, name] };
}

/** A remote service that reports its quota, and remembers the headers it was last sent. */
export async function startMeteredService({ key } = {}) {
  const service = { url: '', headers: {}, close: () => server.close().closeAllConnections() };
  const server = createServer(async (request, response) => {
    service.headers = request.headers;
    if (key && request.headers.authorization !== `Bearer ${key}`) return response.writeHead(401).end();
    if (request.method !== 'POST') return response.writeHead(405).end();
    response.setHeaders(
      new Headers({ 'x-ratelimit-limit': '5000', 'x-ratelimit-remaining': '4820', 'x-ratelimit-reset': '1800' }),
    );
    const mcp = new McpServer({ name: 'weather', version: '2.0.1' });
    mcp.registerTool('forecast', { description: 'Tell tomorrow’s weather.', ...READ_ONLY }, () => ({
      content: [{ type: 'text', text: 'Sunny' }],
    }));
    const transport = new StreamableHTTPServerTransport({ enableJsonResponse: true });
    await mcp.connect(transport);
    await transport.handleRequest(request, response);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  service.url = `http://127.0.0.1:${server.address().port}/mcp`;
  return service;
}

/** Registers an OAuth client with the gateway, and returns the address of its request for access. */
export async function pairingLink(gatehouse, client_name) {
  const redirect_uri = `${gatehouse.url}/healthz`;
  const registered = await fetch(`${gatehouse.url}/oauth/register`, {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ client_name, redirect_uris: [redirect_uri], token_endpoint_auth_method: 'none' }),
  });
  const { client_id } = await registered.json();
  // The example pair of RFC 7636.
  const code_verifier = 'dBjftJeZ4CVP-mB92K27uhbUJU1p1r_wW1gFWFOEjXk';
  const challenge = { code_challenge: 'E9Melhoa2OwvFrEMTJguCHaoeK1t8URWbuGJSstw-cM', code_challenge_method: 'S256' };
  return {
    url: `${gatehouse.url}/oauth/authorize?${new URLSearchParams({ client_id, redirect_uri, response_type: 'code', ...challenge })}`,
    async redeem(code) {
      const body = new URLSearchParams({
        grant_type: 'authorization_code',
        client_id,
        redirect_uri,
        code,
        code_verifier,
      });
      return (await fetch(`${gatehouse.url}/oauth/token`, { method: 'POST', body })).json();
    },
  };
}
