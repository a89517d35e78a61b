// The least that an MCP server can do. `echo` returns its `text`, or `size` characters.
export function answer({ id, method, params }, toolCount = 1) {
  if (id === undefined) return undefined;
  const reply = (body) => JSON.stringify({ jsonrpc: '2.0', id, ...body });
  switch (method) {
    case 'initialize':
      return reply({
        result: {
          protocolVersion: '2025-06-18',
          capabilities: { tools: {} },
          serverInfo: { name: 'instant', version: '1' },
        },
      });
    case 'tools/list': {
      const tool = (_, index) => ({
        name: `echo${index || ''}`,
        description: 'Returns its text.',
        inputSchema: { type: 'object' },
      });
      return reply({ result: { tools: Array.from({ length: toolCount }, tool) } });
    }
    case 'tools/call':
      return reply({
        result: { content: [{ type: 'text', text: params.arguments.text ?? 'x'.repeat(params.arguments.size) }] },
      });
    default:
      return reply(method === 'ping' ? { result: {} } : { error: { code: -32601, message: 'Method not found' } });
  }
}

export function respond(response, body) {
  if (body)
    response
      .writeHead(200, { 'content-type': 'application/json', 'content-length': Buffer.byteLength(body) })
      .end(body);
  else response.writeHead(202).end();
}
