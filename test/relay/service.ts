// A bare HTTP service whose every reply a test can script.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createInterface } from 'node:readline';
import { spawn } from 'node:child_process';
import { text } from 'node:stream/consumers';
import { BIN } from '../support/gatehouse.ts';

export async function scriptedService(tools = ['work']) {
  const service = { url: '', calls: [], cancelled: [], session: 'first', onCall: undefined, close: () => undefined };
  const server = createServer(async (request, response) => {
    if (request.method !== 'POST') return response.writeHead(405).end();
    const body = await text(request);
    const { id, method, params } = JSON.parse(body);
    const reply = (result: string) =>
      response
        .writeHead(200, { 'content-type': 'application/json', 'mcp-session-id': service.session })
        .end(`{"jsonrpc":"2.0","id":${id},"result":${result}}`);
    if (method === 'server/discover') return response.writeHead(400).end();
    if (method === 'initialize') return reply('{"protocolVersion":"2025-11-25","capabilities":{"tools":{}}}');
    if (request.headers['mcp-session-id'] !== service.session) return response.writeHead(404).end();
    if (method === 'notifications/cancelled') service.cancelled.push(params.requestId);
    if (id === undefined) return response.writeHead(202).end();
    if (method === 'tools/list')
      return reply(JSON.stringify({ tools: tools.map((name) => ({ name, inputSchema: { type: 'object' } })) }));
    service.calls.push({ id, body, params });
    return service.onCall
      ? service.onCall({ id, params, response, reply })
      : reply(JSON.stringify({ content: [{ type: 'text', text: params.name }] }));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  service.url = `http://127.0.0.1:${server.address().port}/mcp`;
  service.close = () => void server.close().closeAllConnections();
  return service;
}

/** A bridge that is spoken to in lines of text, which no SDK has touched. */
export function rawBridge(gatehouse, args = []) {
  const child = spawn(process.execPath, [BIN, 'bridge', ...args], {
    env: gatehouse.env,
    stdio: ['pipe', 'pipe', 'ignore'],
  });
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  return {
    async ask(line: string) {
      child.stdin.write(`${line}\n`);
      return (await lines.next()).value;
    },
    async end() {
      child.stdin.end();
      return (await once(child, 'exit'))[0];
    },
  };
}
