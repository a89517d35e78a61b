import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { createServer as createProxy } from 'node:http';
import { createServer } from 'node:https';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { Network } from '../../main/system/network.ts';

test('a proxy carries all but loopback, and a private CA is trusted only when given', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-ca-'));
  const [key, caFile] = ['key.pem', 'ca.pem'].map((name) => join(folder, name));
  const request =
    'req -x509 -newkey rsa:2048 -nodes -subj /CN=company -addext subjectAltName=DNS:service.test,IP:127.0.0.1';
  execFileSync('openssl', [...request.split(' '), '-keyout', key, '-out', caFile], { stdio: 'ignore' });
  const service = createServer({ key: readFileSync(key), cert: readFileSync(caFile) }, (_, response) =>
    response.end('hello'),
  );
  const tunnels = [];
  const proxy = createProxy().on('connect', ({ url, headers }, socket) => {
    tunnels.push([url, headers['proxy-authorization']]);
    socket.on('error', () => undefined).write('HTTP/1.1 200 OK\r\n\r\n');
    socket.pipe(connect(service.address().port, '127.0.0.1').on('error', () => undefined)).pipe(socket);
  });
  await Promise.all([service, proxy].map((server) => once(server.listen(0, '127.0.0.1'), 'listening')));
  const settings = { value: { proxy: {} } };
  const network = new Network({ settings, env: { HTTPS_PROXY: `http://me:word@127.0.0.1:${proxy.address().port}` } });
  onTestFinished(async () => {
    await network.close();
    for (const server of [service, proxy]) server.close().closeAllConnections();
    rmSync(folder, { recursive: true });
  });

  await expect(network.fetch('https://service.test/')).rejects.toMatchObject({
    cause: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' },
  });
  settings.value.proxy.caFile = caFile;
  expect(await (await network.fetch('https://service.test/')).text()).toBe('hello');
  expect(tunnels.at(-1)).toEqual(['service.test:443', `Basic ${btoa('me:word')}`]);
  tunnels.length = 0;
  expect(await (await network.fetch(`https://127.0.0.1:${service.address().port}/`)).text()).toBe('hello');
  expect(tunnels).toEqual([]);
});
