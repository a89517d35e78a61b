import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { CLIENT_IDS, knownClients } from '../../main/clients/known-clients.ts';
import { newClient, TestGatehouse } from '../support/gatehouse.ts';

let gatehouse;
beforeAll(async () => void (gatehouse = await TestGatehouse.start()));
afterAll(() => gatehouse.close());

const pathOf = (id, env = gatehouse.env, platform = 'linux') =>
  knownClients(env, platform).find((client) => client.id === id).path;
function save(id, content) {
  mkdirSync(dirname(pathOf(id)), { recursive: true });
  writeFileSync(pathOf(id), content);
}

test.each(CLIENT_IDS)('%s: connecting makes the file, and disconnecting takes it away', async (id) => {
  expect((await gatehouse.op('clients.connect', { id })).client.connected).toBe(true);
  await gatehouse.op('clients.disconnect', { id });
  expect(existsSync(pathOf(id))).toBe(false);
});

const COMMENTED =
  '{\r\n\t// mine\r\n\t"mcpServers": {\r\n\t\t"a": { "command": "x", "env": { "K": "planted-key" } }, // keep\r\n\t},\r\n}';

test.each([
  ['comments', Buffer.from(COMMENTED)],
  ['a byte-order mark', Buffer.from(`\ufeff${COMMENTED}`)],
  ['UTF-16', Buffer.from(`\ufeff${COMMENTED}`, 'utf16le')],
  ['nothing', Buffer.of()],
])('a file with %s gets its bytes back', async (_name, bytes) => {
  save('cursor', bytes);
  expect((await gatehouse.op('clients.connect', { id: 'cursor' })).client.connected).toBe(true);
  expect(gatehouse.filesHolding('planted-key')).toEqual([]);
  await gatehouse.op('clients.disconnect', { id: 'cursor' });
  expect(readFileSync(pathOf('cursor'))).toEqual(bytes);
});

test.each([
  ['cursor', COMMENTED],
  ['codex', '# mine\n[mcp_servers.a]\ncommand = "x" # keep\n'],
])('%s: after another edit, only our entry goes', async (id, text) => {
  save(id, text);
  await gatehouse.op('clients.connect', { id });
  save(id, readFileSync(pathOf(id), 'utf8').replace('mine', 'edited'));
  await gatehouse.op('clients.disconnect', { id });
  expect(readFileSync(pathOf(id), 'utf8').trimEnd()).toBe(text.replace('mine', 'edited').trimEnd());
});

test('a file that does not parse is named with its line and left alone', async () => {
  save('zed', '{\n"a": ?}');
  await expect(gatehouse.op('clients.connect', { id: 'zed' })).rejects.toThrow(/settings\.json.*line 2/);
  expect(readFileSync(pathOf('zed'), 'utf8')).toBe('{\n"a": ?}');
  expect((await gatehouse.cli(['doctor'])).stdout).toContain('FAIL client zed');
});

test('the written command serves MCP with an empty PATH', async () => {
  await gatehouse.op('clients.connect', { id: 'claude-desktop' });
  const entry = JSON.parse(readFileSync(pathOf('claude-desktop'), 'utf8')).mcpServers.gatehouse;
  const client = newClient();
  await client.connect(new StdioClientTransport({ ...entry, env: { ...entry.env, PATH: '' } }));
  expect(client.getServerVersion().name).toBe('gatehouse');
  await client.close();
});

test('import fills in variables, merges duplicates and keeps secrets in the vault', async () => {
  const server = { serverUrl: `${gatehouse.url}/none`, headers: { 'X-Key': '${env:KEY}' }, disabled: true };
  save(
    'windsurf',
    JSON.stringify({ mcpServers: { 'My Notes': server, twin: server, unset: { command: '${env:NOPE}' } } }),
  );
  const { imported, skipped } = (
    await gatehouse.cli(['clients', 'import', 'windsurf', '--json'], { env: { KEY: 'imported-key' } })
  ).json();
  expect(imported).toEqual(['My-Notes']);
  expect(skipped.map(({ reason }) => reason)).toEqual([
    'it is already here as My-Notes',
    'the variable NOPE is not set',
  ]);
  expect(gatehouse.filesHolding('imported-key')).toEqual([]);
});

test('macOS and Windows have their own folders', () => {
  expect(pathOf('vscode', { HOME: '/Users/u' }, 'darwin')).toBe(
    '/Users/u/Library/Application Support/Code/User/mcp.json',
  );
  expect(pathOf('zed', { APPDATA: 'C:\\Data' }, 'win32')).toBe('C:\\Data\\Zed\\settings.json');
});
