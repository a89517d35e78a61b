import { readFileSync } from 'node:fs';
import { GatehouseError } from '../protocol/errors.ts';
import { argumentHash, readStoredSignIn } from './remote-store.ts';

export const REMOTE_USAGE = 'Usage: gatehouse remote URL [PORT] [mcp-remote’s flags]';

const RESERVED = ['client_id', 'redirect_uri', 'response_type', 'state', 'code_challenge', 'code_challenge_method'];
const TRANSPORTS = ['http-first', 'sse-first', 'http-only', 'sse-only'];

/** Turns mcp-remote's arguments into the input of `remote.open`. */
export function parseRemoteArguments(argv: string[], env: NodeJS.ProcessEnv, platform: NodeJS.Platform): object {
  const invalid = (cause: string): GatehouseError => new GatehouseError('invalid_input', cause, { next: REMOTE_USAGE });
  const values = (flag: string): string[] => argv.filter((_, index) => argv[index - 1] === flag);
  const expand = (text: string): string => text.replace(/\$\{([^}]+)\}/g, (whole, name: string) => env[name] ?? whole);
  const json = (flag: string, prepare = (text: string): string => text): Record<string, string | undefined> => {
    const [value = '{}'] = values(flag);
    try {
      return {
        ...(JSON.parse(prepare(value.startsWith('@') ? readFileSync(value.slice(1), 'utf8') : value)) as object),
      };
    } catch {
      throw invalid(`${flag} takes JSON, or @ and a readable JSON file.`);
    }
  };
  const [url = '', port] = argv.filter(
    (word, index) => ![word, argv[index - 1]].some((flag) => /^--header(-file)?$/.test(flag ?? '')),
  );
  const parsed = URL.parse(url);
  if (!parsed) throw invalid('The first argument must be a URL.');
  if (
    parsed.protocol !== 'https:' &&
    !['localhost', '127.0.0.1'].includes(parsed.hostname) &&
    !argv.includes('--allow-http')
  ) {
    throw invalid('Plain http to another computer needs --allow-http.');
  }
  const headers: Record<string, string> = {};
  const lines = values('--header-file').flatMap((path) => readFileSync(path, 'utf8').split(/\r?\n/));
  for (const line of [...lines, ...values('--header')]) {
    const [, name, value = ''] = /^([\w-]+):\s*(.*)$/.exec(line) ?? [];
    if (name) headers[name] = value;
  }
  const authorizeParameters: Record<string, string> = {};
  for (const pair of values('--authorize-param')) {
    const [, name, value = ''] = /^([^=]+)=(.*)$/.exec(pair) ?? [];
    if (!name || RESERVED.includes(name)) throw invalid(`--authorize-param cannot set ${name ?? pair}.`);
    authorizeParameters[name] = value;
  }
  const first = (flag: string): string | undefined => values(flag)[0];
  const seconds = (flag: string): number | undefined => (Number(first(flag)) >= 0 ? Number(first(flag)) : undefined);
  const resource = argv.includes('--disable-resource-parameter') ? '' : first('--resource')?.trim();
  const clientMetadataUrl = first('--client-metadata-url');
  const tokenEndpoint = URL.parse(first('--token-endpoint') ?? '')?.href;
  const unattended = argv.includes('--client-credentials');
  if (argv.includes('--token-endpoint') && !(tokenEndpoint && unattended))
    throw invalid('--token-endpoint takes a URL and needs --client-credentials.');
  const hash = argumentHash([url, resource, authorizeParameters, headers, clientMetadataUrl, tokenEndpoint]);
  const client = json('--static-oauth-client-info', expand);
  const clientMetadata = json('--static-oauth-client-metadata');

  // A client that is registered already knows only the URI that mcp-remote would have used.
  const fixed = [Number(port), client.client_id, clientMetadataUrl, first('--host'), first('--callback-path')].some(
    Boolean,
  );
  const host = first('--host') ?? (platform === 'win32' ? '127.0.0.1' : 'localhost');
  const callbackPort = Number(port) || 3335 + (parseInt(hash.slice(0, 4), 16) % 45_816);
  const path = values('--callback-path').find((value) => value.startsWith('/')) ?? '/oauth/callback';

  const secretFile = (flag: string): string | undefined =>
    values(flag).map((file) => readFileSync(file, 'utf8').trim())[0];
  const idToken = secretFile('--id-token-file');
  const attended = argv.includes('--device-code') ? 'device' : 'auto';
  return {
    url,
    headers: Object.fromEntries(Object.entries(headers).map(([name, value]) => [name, expand(value)])),
    transport: TRANSPORTS.find((name) => name === first('--transport')),
    network: {
      connectTimeout: seconds('--connect-timeout'),
      headersTimeout: seconds('--headers-timeout'),
      bodyTimeout: seconds('--body-timeout'),
      pingInterval: seconds('--ping-interval') ?? (argv.includes('--keep-alive') ? 30 : undefined),
      ipv4: argv.includes('--ipv4'),
      cookies: !argv.includes('--disable-cookies'),
    },
    ignoreTools: values('--ignore-tool'),
    auth: {
      method: idToken ? 'enterprise' : unattended ? 'client-credentials' : attended,
      scopes: clientMetadata.scope?.split(' '),
      clientId: client.client_id,
      clientMetadata,
      clientMetadataUrl,
      resource,
      authorizeParameters,
      tokenEndpoint,
      redirectUri: fixed ? `http://${host}:${callbackPort}${path}` : undefined,
      useIdToken: argv.includes('--use-id-token'),
      idpTokenEndpoint: first('--idp-token-endpoint'),
      idpClientId: first('--idp-client-id'),
      onDemand: true,
    },
    authSecrets: { clientSecret: client.client_secret, privateKey: secretFile('--private-key-file'), idToken },
    takeOver: readStoredSignIn(hash, env),
  };
}
