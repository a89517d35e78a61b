// The server that the suite's server scenarios expect, made with the official SDK. Gatehouse stands in front of it.
import { McpServer, ResourceTemplate } from '@modelcontextprotocol/sdk/server/mcp.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import {
  CompleteRequestSchema,
  SubscribeRequestSchema,
  UnsubscribeRequestSchema,
} from '@modelcontextprotocol/sdk/types.js';
import { setTimeout as sleep } from 'node:timers/promises';
import * as z from 'zod';

const capabilities = { logging: {}, completions: {}, resources: { subscribe: true } };
const mcp = new McpServer({ name: 'fixture', version: '1.0.0' }, { capabilities });
const { server } = mcp;

const text = (words) => ({ type: 'text', text: words });
const image = { type: 'image', mimeType: 'image/png', data: 'iVBORw0KGgo=' };
const embedded = (uri) => ({ type: 'resource', resource: { uri, mimeType: 'text/plain', text: 'Embedded' } });
const tool = (name, run, inputSchema = {}) =>
  mcp.registerTool(`test_${name}`, { description: name, inputSchema }, async (input, extra) => ({
    content: await run(input, extra),
  }));
const prompt = (name, run, argsSchema) =>
  mcp.registerPrompt(`test_${name}`, { description: name, argsSchema }, (input) => ({
    messages: run(input).map((content) => ({ role: 'user', content })),
  }));
const resource = (name, address, read) =>
  mcp.registerResource(name, address, { description: name }, (uri, values) => ({
    contents: [{ uri: uri.href, mimeType: 'text/plain', ...read(values) }],
  }));

async function notifyThrice(extra, method, params) {
  for (const step of [0, 50, 100]) {
    await extra.sendNotification({ method, params: params(step) });
    await sleep(50);
  }
  return [text('Done')];
}

async function elicit(message, properties) {
  return [
    text(
      `Elicitation completed: ${JSON.stringify(await server.elicitInput({ message, requestedSchema: { type: 'object', properties } }))}`,
    ),
  ];
}

tool('simple_text', () => [text('Text')]);
tool('image_content', () => [image]);
tool('audio_content', () => [{ type: 'audio', mimeType: 'audio/wav', data: 'UklGRg==' }]);
tool('embedded_resource', () => [embedded('test://embedded-resource')]);
tool('multiple_content_types', () => [text('Text'), image, embedded('test://mixed')]);
tool('error_handling', () => Promise.reject(new Error('This tool always fails')));
tool('tool_with_logging', (_, extra) =>
  notifyThrice(extra, 'notifications/message', (step) => ({ level: 'info', data: `At ${step}` })),
);
tool('tool_with_progress', (_, extra) =>
  notifyThrice(extra, 'notifications/progress', (progress) => ({
    progressToken: extra._meta.progressToken,
    progress,
    total: 100,
  })),
);
tool(
  'sampling',
  async (input) => [
    (await server.createMessage({ messages: [{ role: 'user', content: text(input.prompt) }], maxTokens: 100 })).content,
  ],
  { prompt: z.string() },
);
tool('elicitation', ({ message }) => elicit(message, { username: { type: 'string' }, email: { type: 'string' } }), {
  message: z.string(),
});
tool('elicitation_sep1034_defaults', () =>
  elicit('Defaults', {
    name: { type: 'string', default: 'John Doe' },
    age: { type: 'integer', default: 30 },
    score: { type: 'number', default: 95.5 },
    status: { type: 'string', enum: ['active', 'inactive', 'pending'], default: 'active' },
    verified: { type: 'boolean', default: true },
  }),
);
const numbered = (word) => [1, 2, 3].map((number) => word + number);
const titled = numbered('value').map((value) => ({ const: value, title: value }));
tool('elicitation_sep1330_enums', () =>
  elicit('Choices', {
    untitledSingle: { type: 'string', enum: numbered('option') },
    titledSingle: { type: 'string', oneOf: titled },
    legacyEnum: { type: 'string', enum: numbered('opt'), enumNames: numbered('Option ') },
    untitledMulti: { type: 'array', items: { type: 'string', enum: numbered('option') } },
    titledMulti: { type: 'array', items: { anyOf: titled } },
  }),
);

resource('text', 'test://static-text', () => ({ text: 'Text' }));
resource('binary', 'test://static-binary', () => ({ mimeType: image.mimeType, blob: image.data }));
resource('watched', 'test://watched-resource', () => ({ text: 'Watched' }));
resource('template', new ResourceTemplate('test://template/{id}/data', { list: undefined }), ({ id }) => ({
  text: `Data for ${id}`,
}));

prompt('simple_prompt', () => [text('Prompt')]);
prompt('prompt_with_arguments', ({ arg1, arg2 }) => [text(`${arg1} ${arg2}`)], { arg1: z.string(), arg2: z.string() });
prompt('prompt_with_embedded_resource', ({ resourceUri }) => [embedded(resourceUri)], { resourceUri: z.string() });
prompt('prompt_with_image', () => [image]);

server.setRequestHandler(SubscribeRequestSchema, () => ({}));
server.setRequestHandler(UnsubscribeRequestSchema, () => ({}));
server.setRequestHandler(CompleteRequestSchema, () => ({ completion: { values: [] } }));
await mcp.connect(new StdioServerTransport());
