import { once } from 'node:events';
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { TestGatehouse } from '../support/gatehouse.ts';
import { startMirror } from './mirror.ts';

test('a download goes through the proxy', async () => {
  const mirror = await startMirror();
  mirror.publish('1.0.0');
  const asked = new Set();
  // Only this proxy knows the mirror by that name.
  const proxy = createServer().on('connect', (request, socket) => {
    asked.add(request.url);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, connect(Number(new URL(mirror.url).port), '127.0.0.1'), socket, () => undefined);
  });
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  const gatehouse = await TestGatehouse.start({
    ...mirror.env,
    DOCDEX_DOWNLOAD_BASE: 'http://mirror.invalid:81',
    HTTP_PROXY: `http://127.0.0.1:${proxy.address().port}`,
  });
  onTestFinished(async () => {
    await gatehouse.close();
    mirror.close();
    proxy.close();
  });
  const installed = await gatehouse.cli(['binary', 'install', 'docdex', '--version', '1.0.0', '--json']);
  expect(installed.json()).toMatchObject({ outcome: 'update', version: '1.0.0' });
  expect([...asked]).toEqual(['mirror.invalid:81']);
});
