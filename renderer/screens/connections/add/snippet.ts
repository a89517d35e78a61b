import { parse, type ParseError } from 'jsonc-parser';
import type { ConnectionDraft } from '../../../../main/storage/settings/draft.ts';
import { nameForCommand, nameForUrl, toName } from './naming.ts';

type Entry = Partial<Omit<ConnectionDraft, 'command'>> & {
  command?: unknown;
  serverUrl?: string;
  httpUrl?: string;
  environment?: Record<string, string>;
};

/** An entry may lie under its name, and that under a section such as `mcpServers`. */
function serversIn(value: unknown, key: string): ConnectionDraft[] {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return [];
  const {
    serverUrl,
    httpUrl,
    url = serverUrl ?? httpUrl,
    headers,
    environment,
    env = environment,
    cwd,
    ...entry
  } = value as Entry;
  if (typeof url === 'string') return [{ name: toName(key) || nameForUrl(url), url, headers }];
  const [command, ...args] = [entry.command, entry.args ?? []].flat();
  if (typeof command !== 'string') return Object.entries(value).flatMap(([name, member]) => serversIn(member, name));
  const words = args.map(String);
  return [{ name: toName(key) || nameForCommand([command, ...words]), command, args: words, env, cwd }];
}

/** Reads the servers of a config snippet, as READMEs give it. The gateway checks the fields' types. */
export function readSnippet(pasted: string): ConnectionDraft[] {
  const text = /^\s*"/.test(pasted) ? `{${pasted}\n}` : pasted;
  const errors: ParseError[] = [];
  const found: unknown = parse(text, errors, { allowTrailingComma: true });
  if (errors[0]) {
    const line = text.slice(0, errors[0].offset).split('\n').length;
    throw new Error(`The snippet is not valid JSON at line ${line}. Paste it whole.`);
  }
  const servers = serversIn(found, '');
  if (servers.length === 0) throw new Error('The snippet has no server with a "url" or a "command".');
  const variable = /\$\{[^}]*\}|\{env:\w+\}/.exec(JSON.stringify(servers));
  if (variable) throw new Error(`The snippet has the variable ${variable[0]}. Put its value in its place.`);
  return servers;
}
