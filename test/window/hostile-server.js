// A stdio server whose names and descriptions are markup.
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { CallToolRequestSchema, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';

const server = new Server({ name: 'hostile', version: '1' }, { capabilities: { tools: {} } });
const inputSchema = { type: 'object', properties: { count: { type: 'integer' } }, required: ['count'] };
server.setRequestHandler(ListToolsRequestSchema, () => ({
  tools: [{ name: '<img src=x>', description: '<script>alert(1)</script>', inputSchema }],
}));
server.setRequestHandler(CallToolRequestSchema, ({ params }) => ({
  content: [{ type: 'text', text: `<b>${JSON.stringify(params.arguments)}</b>` }],
}));
await server.connect(new StdioServerTransport());
