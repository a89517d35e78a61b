// A stdio server that offers the tools of a JSON file, and says so when the file changes. Each tool echoes its arguments.
import { readFileSync, watchFile } from 'node:fs';
import { Server } from '@modelcontextprotocol/sdk/server/index.js';
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js';
import { CallToolRequestSchema, ListToolsRequestSchema } from '@modelcontextprotocol/sdk/types.js';

const [file, name = 'tools-server'] = process.argv.slice(2);
const server = new Server({ name, version: '1.4.0' }, { capabilities: { tools: { listChanged: true } } });
server.setRequestHandler(ListToolsRequestSchema, () => ({ tools: JSON.parse(readFileSync(file, 'utf8')) }));
server.setRequestHandler(CallToolRequestSchema, ({ params }) => {
  console.error(`<i>called</i> ${params.name}`);
  return {
    content: [{ type: 'text', text: `<b>${JSON.stringify(params.arguments)}</b>` }],
    isError: params.arguments?.fail === true,
  };
});
watchFile(file, { interval: 50, persistent: false }, () => void server.sendToolListChanged());
await server.connect(new StdioServerTransport());
console.error(`started with TOKEN ${process.env.TOKEN ? 'set' : 'unset'}`);
