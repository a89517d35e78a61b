import { Client as ModernClient, StreamableHTTPClientTransport } from '@modelcontextprotocol/client';
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js';
import {
  CreateMessageRequestSchema,
  ElicitRequestSchema,
  ListRootsRequestSchema,
} from '@modelcontextprotocol/sdk/types.js';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { EVERYTHING, newClient, TestGatehouse } from '../support/gatehouse.ts';

function capableClient(root = 'file:///one') {
  const client = newClient({ sampling: {}, elicitation: {}, roots: {} });
  client.setRequestHandler(CreateMessageRequestSchema, () => ({
    role: 'assistant',
    model: 'm',
    content: { type: 'text', text: 'sampled' },
  }));
  client.setRequestHandler(ElicitRequestSchema, () => ({ action: 'decline' }));
  client.setRequestHandler(ListRootsRequestSchema, () => ({ roots: [{ uri: root }] }));
  return client;
}

let gatehouse, bridged;
const direct = capableClient();
const tool =
  (name, args = {}) =>
  (client) =>
    client.callTool({ name, arguments: args });

beforeAll(async () => {
  gatehouse = await TestGatehouse.start();
  await gatehouse.op('connections.add', { name: 'all', command: process.execPath, args: [EVERYTHING] });
  await gatehouse.op('connections.retry', { name: 'all' });
  bridged = await gatehouse.bridge(['bridge', '--connection', 'all'], { client: capableClient() });
  await direct.connect(new StdioClientTransport({ command: process.execPath, args: [EVERYTHING], stderr: 'ignore' }));
});
afterAll(() => Promise.all([direct.close(), gatehouse.close()]));

test.each(
  Object.entries({
    instructions: (client) => client.getInstructions(),
    tools: (client) => client.listTools(),
    prompts: (client) => client.listPrompts(),
    resources: (client) => client.listResources(),
    templates: (client) => client.listResourceTemplates(),
    prompt: (client) => client.getPrompt({ name: 'args-prompt', arguments: { city: 'Oslo' } }),
    resource: async (client) => client.readResource({ uri: (await client.listResources()).resources[0].uri }),
    completion: (client) =>
      client.complete({
        ref: { type: 'ref/prompt', name: 'completable-prompt' },
        argument: { name: 'department', value: 'E' },
      }),
    image: tool('get-tiny-image'),
    structured: tool('get-structured-content', { location: 'Chicago' }),
    sampling: tool('trigger-sampling-request', { prompt: 'hello' }),
    elicitation: tool('trigger-elicitation-request'),
    roots: tool('get-roots-list'),
  }),
)('%s: the same through the bridge as directly', async (_name, use) => {
  const expected = await use(direct);
  expect(expected.isError).toBeFalsy();
  expect(await use(bridged)).toEqual(expected);
});

test('progress comes back under the caller’s token', async () => {
  const steps = [];
  const request = { name: 'trigger-long-running-operation', arguments: { duration: 1, steps: 4 } };
  await bridged.callTool(request, undefined, { onprogress: ({ progress }) => steps.push(progress) });
  expect(steps[0]).toBe(1);
});

test('each client has its own roots', async () => {
  const other = await gatehouse.bridge(['bridge'], { client: capableClient('file:///two') });
  const { text } = (await tool('all__get-roots-list')(other)).content[0];
  expect(text).toContain('file:///two');
  expect(text).not.toContain('file:///one');
});

test('a key calls over HTTP, and a child sees no secret of ours', async () => {
  const client = await gatehouse.http(await gatehouse.key());
  const variables = JSON.parse((await tool('all__get-env')(client)).content[0].text);
  expect(variables).toHaveProperty('PATH');
  expect(variables).not.toHaveProperty('GATEHOUSE_PASSPHRASE');
});

test('a modern client answers a legacy server’s elicitation', async () => {
  const client = new ModernClient(
    { name: 'modern', version: '1' },
    { capabilities: { elicitation: {} }, versionNegotiation: { mode: 'auto' } },
  );
  client.setRequestHandler('elicitation/create', () => ({ action: 'decline' }));
  const requestInit = { headers: { authorization: `Bearer ${await gatehouse.key('modern')}` } };
  await client.connect(new StreamableHTTPClientTransport(new URL('/mcp/all', gatehouse.url), { requestInit }));
  expect(client.getNegotiatedProtocolVersion()).toBe('2026-07-28');
  expect((await tool('trigger-elicitation-request')(client)).content).toEqual(
    (await tool('trigger-elicitation-request')(direct)).content,
  );
  await client.close();
});
