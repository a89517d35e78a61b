import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

/** A real private CA, and a certificate that it signed for these hosts. */
export function makeAuthority(hosts: string[], name = 'Example Company CA') {
  const folder = mkdtempSync(join(tmpdir(), 'gatehouse-ca-'));
  const make = (file, subject, ...rest) => {
    const key = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:P-256', '-nodes', '-keyout', `${file}.key`];
    const args = ['req', '-x509', ...key, '-subj', `/CN=${subject}`, '-out', `${file}.pem`, ...rest];
    execFileSync('openssl', args, { cwd: folder, stdio: 'ignore' });
  };
  const names = `subjectAltName=IP:127.0.0.1,${hosts.map((host) => `DNS:${host}`).join()}`;
  make('ca', name);
  make('site', 'site', '-CA', 'ca.pem', '-CAkey', 'ca.key', '-addext', names, '-addext', 'basicConstraints=CA:FALSE');
  const read = (file) => readFileSync(join(folder, file), 'utf8');
  return {
    folder,
    caFile: join(folder, 'ca.pem'),
    ca: read('ca.pem'),
    site: { key: read('site.key'), cert: read('site.pem') },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  };
}
