// The instant service at /mcp/ANYTHING, in a process of its own. Prints its port, and ends with its stdin.
import { createServer } from 'node:http';
import { answer, respond } from './instant.js';

const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  if (!request.url.startsWith('/mcp')) return void response.writeHead(404).end();
  if (request.method !== 'POST') return void response.writeHead(405).end();
  let body = '';
  request.on('data', (chunk) => (body += chunk)).on('end', () => respond(response, answer(JSON.parse(body), 50)));
}).listen(0, '127.0.0.1', () => console.log(String(server.address().port)));
process.stdin.resume().on('end', () => process.exit());
