import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { expect, test } from 'vitest';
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

test.for([
  ['2025-11-25', 30],
  ['2026-07-28', 37],
])('the scored server scenarios of %s pass through the gateway', async ([revision, count], { onTestFinished }) => {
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
  expect(passed.filter((name) => !unscored.includes(name))).toHaveLength(count);
});
