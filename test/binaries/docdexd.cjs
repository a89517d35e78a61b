// A double for docdexd, held to its documented HTTP API. A release puts `const RELEASE = {…}` in front of this text.
/* global RELEASE */
const { createHash, randomUUID } = process.getBuiltinModule('node:crypto');
const { createServer } = process.getBuiltinModule('node:http');

if (RELEASE.broken) process.exit(3);
const flag = (name) => process.argv[process.argv.indexOf(name) + 1];
const token = process.env.DOCDEX_AUTH_TOKEN;
const repos = new Map();
const sessions = new Map();
const streams = new Map();
const waiting = [];
console.log(`docdexd ${RELEASE.version} starts with ${token}`);

async function answer({ id, method, params }, root) {
  const reply = (result) => ({ jsonrpc: '2.0', id, result });
  if (method === 'initialize') {
    return reply({
      protocolVersion: '2025-06-18',
      capabilities: { tools: {} },
      serverInfo: { name: 'docdex', version: RELEASE.version },
    });
  }
  if (method === 'tools/list') return reply({ tools: [{ name: 'docdex_stats', inputSchema: { type: 'object' } }] });
  if (method !== 'tools/call') return { jsonrpc: '2.0', id, error: { code: -32601, message: 'method not found' } };
  if (params.arguments?.until) {
    console.log('a call waits');
    while (!process.getBuiltinModule('node:fs').existsSync(params.arguments.until))
      await new Promise((resolve) => setTimeout(resolve, 20));
  }
  return reply({
    content: [{ type: 'text', text: JSON.stringify({ version: RELEASE.version, root, pid: process.pid }) }],
  });
}

createServer(async (request, response) => {
  const url = new URL(request.url, 'http://localhost');
  const send = (status, body, headers) =>
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
  const refuse = (status, code) => send(status, { error: { code, message: code } });
  if (url.pathname === '/healthz') return response.end('ok');
  if (token && request.headers.authorization !== `Bearer ${token}`) return refuse(401, 'unauthorized');
  let text = '';
  for await (const chunk of request) text += chunk;
  const body = text ? JSON.parse(text) : {};
  const session =
    request.headers['x-docdex-mcp-session'] ?? request.headers['mcp-session-id'] ?? url.searchParams.get('session_id');
  const repo = repos.get(request.headers['x-docdex-repo-id'] ?? url.searchParams.get('repo_id'));

  switch (`${request.method} ${url.pathname}`) {
    case 'POST /v1/mcp': {
      if (session && !sessions.has(session)) return refuse(404, 'unknown_session');
      if (body.id === undefined) return response.writeHead(204).end();
      if (body.method !== 'initialize') return send(200, await answer(body, sessions.get(session)));
      const id = randomUUID();
      sessions.set(id, body.params.rootUri);
      return send(200, await answer(body), { 'mcp-session-id': id, 'x-docdex-mcp-session': id });
    }
    case 'DELETE /v1/mcp':
      sessions.delete(session);
      return response.writeHead(204).end();
    case 'GET /v1/mcp/sse': {
      const id = randomUUID();
      streams.set(id, response);
      return response
        .writeHead(200, { 'content-type': 'text/event-stream', 'x-docdex-mcp-session': id })
        .flushHeaders();
    }
    case 'POST /v1/mcp/message':
      if (!streams.has(session)) return refuse(404, 'unknown_session');
      if (body.method === 'initialize') sessions.set(session, body.params.rootUri);
      send(200, { accepted: true });
      if (body.id !== undefined)
        streams.get(session).write(`data: ${JSON.stringify(await answer(body, sessions.get(session)))}\n\n`);
      return;
    case 'POST /v1/initialize': {
      const id = createHash('sha256').update(body.rootUri).digest('hex');
      if (!repos.has(id)) repos.set(id, { indexing: true });
      return send(200, { repo_id: id, status: repos.get(id).indexing ? 'indexing' : 'ready' });
    }
    case 'POST /v1/index/rebuild':
      if (!repo) return refuse(400, 'missing_repo');
      repo.indexing = true;
      return send(200, {});
    case 'GET /v1/index/status': {
      if (!repo) return refuse(400, 'missing_repo');
      // Indexing lasts for one look.
      const { indexing } = repo;
      repo.indexing = false;
      return send(indexing ? 202 : 200, { docs_indexed: indexing ? 0 : 7 });
    }
    case 'GET /search':
      for (const stream of waiting.splice(0)) stream.end('data: [DONE]\n\n');
      return send(200, { query: url.searchParams.get('q'), headers: Object.keys(request.headers) });
    case 'POST /v1/chat/completions':
      // The stream stays open until the next search.
      waiting.push(response);
      return response.writeHead(200, { 'content-type': 'text/event-stream' }).write(`data: ${body.model}\n\n`);
    default:
      return refuse(url.pathname === '/v1/mcp' ? 405 : 404, 'not_found');
  }
}).listen(
  process.argv.includes('--socket') ? { path: flag('--socket') } : { port: Number(flag('--port')), host: '127.0.0.1' },
);
