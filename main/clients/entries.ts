import { isRecord } from '../protocol/raw-json.ts';

export interface ServerEntry {
  url?: string;
  headers?: Record<string, string>;
  command?: string;
  args?: string[];
  env?: Record<string, string>;
  cwd?: string;
  enabled: boolean;
}

/** Reads a server's entry in the shape of any known client. Throws if it needs a value that only the client has. */
export function readEntry(given: unknown, variable: RegExp | undefined, env: NodeJS.ProcessEnv): ServerEntry {
  if (!isRecord(given)) throw new Error('it is not an object');
  const entry = {
    ...given,
    ...(isRecord(given.transport) && given.transport),
    ...(isRecord(given.command) && { ...given.command, command: given.command.path }),
  } as Record<string, unknown>;
  const lookUp = (name: string, fallback?: string): string => {
    const value = env[name] ?? fallback;
    if (value === undefined) throw new Error(`the variable ${name} is not set`);
    return value;
  };
  const expand = (value: unknown): string => {
    const text = String(value);
    const own = /\$\{(input:|file:|workspaceFolder)|\{file:/.exec(text);
    if (own) throw new Error(`it uses ${own[0]}…}, which only the client can fill in`);
    return !variable
      ? text
      : text.replace(variable, (...match: unknown[]) => {
          const { name, fallback } = match.at(-1) as { name?: string; fallback?: string };
          return name ? lookUp(name, fallback) : lookUp('HOME', env.USERPROFILE);
        });
  };
  const texts = (values: unknown, read = expand): Record<string, string> =>
    Object.fromEntries(Object.entries(isRecord(values) ? values : {}).map(([name, value]) => [name, read(value)]));

  const enabled = entry.enabled !== false && entry.disabled !== true;
  const url = entry.httpUrl ?? entry.url ?? entry.serverUrl;
  if (url) {
    const headers = {
      ...texts(entry.headers ?? entry.http_headers),
      ...texts(entry.env_http_headers, (name) => lookUp(String(name))),
    };
    if (typeof entry.bearer_token_env_var === 'string')
      headers.Authorization = `Bearer ${lookUp(entry.bearer_token_env_var)}`;
    return { url: expand(url), headers, enabled };
  }
  if (!entry.command) throw new Error('it has neither a command nor a URL');
  const [command, ...args] = [entry.command, entry.args ?? []].flat().map(expand);
  const passed = Array.isArray(entry.env_vars) ? entry.env_vars.map(String).filter((name) => name in env) : [];
  const variables = {
    ...Object.fromEntries(passed.map((name) => [name, lookUp(name)])),
    ...texts(entry.env ?? entry.environment),
  };
  return { command, args, env: variables, cwd: entry.cwd ? expand(entry.cwd) : undefined, enabled };
}
