// The suite's server scenarios, with Gatehouse in front of a fixture.
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { onTestFinished } from 'vitest';
import { ROOT, TestGatehouse } from '../support/gatehouse.ts';
import { findNode24, runSuite } from './suite.ts';

/** The suite cannot send a key, so this adds one. A Host or Origin other than its own passes unchanged. */
async function startKeyProxy(port, key) {
  const proxy = createServer((incoming, response) => {
    const headers = { ...incoming.headers, 'x-api-key': key };
    for (const name of ['host', 'origin'])
      if (headers[name]) headers[name] = headers[name].replace(`:${proxy.address().port}`, `:${port}`);
    const outgoing = request(
      { host: '127.0.0.1', port, path: incoming.url, method: incoming.method, headers },
      (reply) => {
        response.writeHead(reply.statusCode, reply.headers).flushHeaders();
        pipeline(reply, response, () => undefined);
      },
    );
    response.once('close', () => response.writableEnded || outgoing.destroy());
    incoming.pipe(outgoing).on('error', () => response.destroy());
  }).listen(0, '127.0.0.1');
  await once(proxy, 'listening');
  return proxy;
}

/** Resolves with the scored scenarios that passed, and rejects if one failed. */
export async function runServerScenarios(revision) {
  const gatehouse = await TestGatehouse.start();
  onTestFinished(() => gatehouse.close());
  const args = [join(ROOT, 'test/conformance/fixture/server.js'), revision];
  await gatehouse.op('connections.add', { name: 'fixture', command: process.execPath, args });
  await gatehouse.op('connections.retry', { name: 'fixture' });
  const proxy = await startKeyProxy(gatehouse.port, await gatehouse.key());
  onTestFinished(() => proxy.close().closeAllConnections());
  const url = `http://127.0.0.1:${proxy.address().port}/mcp/fixture`;
  const report = await runSuite(await findNode24(), gatehouse, ['server', '--url', url, '--requirements', revision]);
  const unscored = [...report.matchAll(/^ +[✓✗] ([\w-]+) \(/gm)].map(([, name]) => name);
  const passed = [...report.matchAll(/^✓ ([\w-]+):/gm)].map(([, name]) => name);
  return passed.filter((name) => !unscored.includes(name));
}
