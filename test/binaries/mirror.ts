// A release mirror on loopback, with releases of the docdexd double.
import { createHash } from 'node:crypto';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { gzipSync } from 'node:zlib';
import { Header } from 'tar';
import { findTarget } from '../../main/binaries/install/platform.ts';

export const TARGET = findTarget({ name: 'docdex' }, process.platform, process.arch);
export const ASSET = `docdexd-${TARGET.platformKey}.tar.gz`;
export const MANIFEST = 'docdex-release-manifest.json';

export const sha256 = (content) => createHash('sha256').update(content).digest('hex');

export function docdexd(release) {
  return `#!${process.execPath}\nconst RELEASE = ${JSON.stringify(release)};\n${readFileSync(new URL('docdexd.cjs', import.meta.url))}`;
}

export function tarball(entries) {
  const blocks = entries.flatMap(({ content = '', ...fields }) => {
    const body = Buffer.from(content);
    const header = new Header({ type: 'File', mode: 0o644, size: body.length, ...fields });
    header.encode();
    return [header.block, body, Buffer.alloc(-body.length & 511)];
  });
  return gzipSync(Buffer.concat([...blocks, Buffer.alloc(1024)]));
}

export function manifest(archive) {
  const entry = { asset: { name: ASSET }, integrity: { sha256: sha256(archive) } };
  return JSON.stringify({ manifestVersion: 1, targets: { [TARGET.targetTriple]: entry } });
}

export async function startMirror() {
  /** Content, or a handler, by path. */
  const files = new Map();
  const requests = [];
  const server = createServer((request, response) => {
    requests.push({ path: request.url, ...request.headers });
    const file = files.get(request.url);
    if (typeof file === 'function') return file(request, response);
    if (file === undefined) return response.writeHead(404).end();
    const from = /^bytes=(\d+)-$/.exec(request.headers.range ?? '')?.[1];
    response.statusCode = from ? 206 : 200;
    response.end(Buffer.from(file).subarray(Number(from ?? 0)));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  const url = `http://127.0.0.1:${server.address().port}`;
  const put = (version, release) => {
    for (const [name, content] of Object.entries(release)) files.set(`/v${version}/${name}`, content);
  };
  return {
    url,
    files,
    requests,
    put,
    /** Keeps a gateway to this mirror, and away from any Docdex of whoever runs the tests. */
    env: { DOCDEX_DOWNLOAD_BASE: url, DOCDEX_DAEMON_URL: 'off' },
    publish(version, { broken = false, extra = [] } = {}) {
      const archive = tarball([{ path: 'docdexd', content: docdexd({ version, broken }) }, ...extra]);
      put(version, { [ASSET]: archive, [MANIFEST]: manifest(archive) });
      return archive;
    },
    close() {
      server.close().closeAllConnections();
    },
  };
}
