import { readFileSync } from 'node:fs';
import { GatehouseError } from '../protocol/errors.ts';

export const REMOTE_USAGE =
  'Usage: gatehouse remote URL [--header "Name: value"] [--header-file PATH] [--transport MODE] [--ignore-tool PATTERN] [--static-oauth-client-info JSON] [--static-oauth-client-metadata JSON] [--client-metadata-url URL] [--device-code] [--client-credentials] [--allow-http]';

/** Ignoring these would sign in to something other than what was asked for. */
const REFUSED = [
  '--resource',
  '--disable-resource-parameter',
  '--authorize-param',
  '--token-endpoint',
  '--use-id-token',
];

/** Turns mcp-remote's arguments into the input of `remote.open`. */
export function parseRemoteArguments(argv: string[], env: NodeJS.ProcessEnv): object {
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
  const [url = ''] = argv.filter(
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
  const refused = REFUSED.find((flag) => argv.includes(flag));
  if (refused) throw invalid(`${refused} is not supported.`);
  const headers: Record<string, string> = {};
  const lines = values('--header-file').flatMap((path) => readFileSync(path, 'utf8').split(/\r?\n/));
  for (const line of [...lines, ...values('--header')]) {
    const [, name, value = ''] = /^([\w-]+):\s*(.*)$/.exec(line) ?? [];
    if (name) headers[name] = expand(value);
  }
  const client = json('--static-oauth-client-info', expand);
  const attended = argv.includes('--device-code') ? 'device' : 'auto';
  return {
    url,
    headers,
    transport: values('--transport')[0],
    ignoreTools: values('--ignore-tool'),
    auth: {
      method: argv.includes('--client-credentials') ? 'client-credentials' : attended,
      scopes: json('--static-oauth-client-metadata').scope?.split(' '),
      clientId: client.client_id,
      clientMetadataUrl: values('--client-metadata-url')[0],
    },
    authSecrets: client.client_secret ? { clientSecret: client.client_secret } : undefined,
  };
}
