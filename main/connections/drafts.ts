// From a connection as a person gives it to what is stored: plain settings, and secrets for the vault.
import { GatehouseError } from '../protocol/errors.ts';
import { isSecretName, REDACTED } from '../protocol/secrets.ts';
import { describeIssues } from '../storage/json-file.ts';
import { connectionSettings, type ConnectionSecrets, type ConnectionSettings } from '../storage/settings/connection.ts';
import type { ConnectionDraft } from '../storage/settings/draft.ts';

/** Null takes a setting back to its default. */
export type ConnectionChanges = Partial<Omit<ConnectionDraft, 'timeout'>> & { timeout?: number | null };

export interface Stored {
  settings: ConnectionSettings;
  secrets: ConnectionSecrets;
}

/** Gives a URL or an argument as it may be shown. */
type Conceal = (text: string) => string;

function invalid(description: string, next: string): GatehouseError {
  return new GatehouseError('invalid_input', description, { next });
}

/** Checks a service's URL, and gives it with any secret in its query hidden. */
function displayUrl(text: string): string {
  const url = URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^https?:$/.test(url.protocol)) {
    throw invalid(
      `"${text.split('?')[0]}" is not an http or https URL.`,
      'Give the whole URL, such as https://example.com/mcp. For a command, put -- before it.',
    );
  }
  if (url.username || url.password)
    throw invalid('The URL holds a user name or password.', 'Give it as an Authorization header instead.');
  const secret = [...url.searchParams.keys()].filter((name) => isSecretName(name) || name === 'key');
  for (const name of secret) url.searchParams.set(name, 'redacted');
  return secret.length > 0 ? url.href : text.trim();
}

function displayArguments(args: string[]): string[] {
  return args.map((arg, at) => {
    const flag = args[at - 1] ?? '';
    if (/^-[^=]*$/.test(flag) && isSecretName(flag) && !arg.startsWith('-')) return REDACTED;
    return arg
      .replace(/(?<=:\/\/[^/:@]*:)[^/@]+(?=@)/, REDACTED)
      .replace(/([\w-]+)(=|: ).+/s, (all, name: string, joint: string) =>
        isSecretName(name) ? name + joint + REDACTED : all,
      );
  });
}

/** Splits a draft into what may rest in plain text and what goes to the vault. */
function split(id: string, draft: ConnectionDraft, conceal: Conceal): Stored {
  const { url, command, recipe, args = [], headers = {}, env = {}, authSecrets = {} } = draft;
  if ([url, command, recipe].filter((part) => part !== undefined).length !== 1) {
    throw invalid('A connection needs exactly one of a URL, a command and a recipe.', 'See `gatehouse add --help`.');
  }
  for (const [name, value] of Object.entries(headers)) {
    if (!/^[!#$%&'*+.^_`|~\w-]+$/.test(name) || /[^\t\x20-\x7e\xa0-\xff]/.test(value)) {
      throw invalid(
        `The header "${name}" has a character that HTTP does not allow.`,
        "Give it on one line, as 'Name: value'.",
      );
    }
  }
  const secrets: ConnectionSecrets = {};
  if (Object.keys(headers).length > 0) secrets.headers = headers;
  if (Object.keys(env).length > 0) secrets.env = env;
  if (Object.keys(authSecrets).length > 0) secrets.auth = authSecrets;
  let target: object = { kind: 'binary', recipe };
  if (url !== undefined) {
    const plain = displayUrl(url);
    const concealed = conceal(url.trim());
    // A secret may be the whole URL, or its host.
    const shown =
      concealed === url.trim()
        ? plain
        : URL.canParse(concealed)
          ? displayUrl(concealed)
          : `${new URL(url).origin}/redacted`;
    if (shown !== url.trim()) secrets.url = url;
    target = { ...draft, kind: 'remote', url: shown, concealed: 'url' in secrets, headerNames: Object.keys(headers) };
  } else if (command !== undefined) {
    const shown = displayArguments(args.map(conceal));
    if (shown.some((arg, at) => arg !== args[at])) secrets.args = args;
    target = { ...draft, kind: 'local', args: shown, concealed: 'args' in secrets, envNames: Object.keys(env) };
  }
  const checked = connectionSettings.safeParse({ ...draft, era: draft.era ?? undefined, id, target });
  if (!checked.success) throw new GatehouseError('invalid_input', `${describeIssues(checked.error)}.`);
  return { settings: checked.data, secrets };
}

export function addressOf({ target }: ConnectionSettings): string {
  if (target.kind === 'local') return [target.command, ...target.args].join(' ');
  return target.kind === 'remote' ? target.url : target.recipe;
}

/** Whether the service cannot be reached or started without what the vault holds for it. */
export function hasSecrets({ target }: ConnectionSettings): boolean {
  if (target.kind === 'binary') return false;
  return Boolean(target.concealed) || (target.kind === 'remote' ? target.headerNames : target.envNames).length > 0;
}

/** `hidden` are values that are secret wherever they stand, such as those filled in from variables. */
export function stored(id: string, draft: ConnectionDraft, hidden: string[] = []): Stored {
  const longestFirst = hidden.filter(Boolean).sort((a, b) => b.length - a.length);
  const conceal: Conceal = (text) => longestFirst.reduce((shown, value) => shown.replaceAll(value, 'redacted'), text);
  return split(id, draft, conceal);
}

/** A URL or argument that comes back as it was shown stands for the real one. `moved` is to another origin. */
export function changed({ settings, secrets }: Stored, changes: ConnectionChanges): Stored & { moved: boolean } {
  const { id, target, ...kept } = settings;
  const { auth: authSecrets, ...held } = secrets;
  const shown = target.kind === 'remote' ? [target.url] : target.kind === 'local' ? target.args : [];
  const real = secrets.url ? [secrets.url] : (secrets.args ?? shown);
  const unused = new Set(shown.keys());
  const reveal = (text: string): string => {
    const at = [...unused].find((index) => shown[index] === text) ?? -1;
    return unused.delete(at) ? (real[at] ?? text) : text;
  };
  const given = {
    ...changes,
    name: kept.name,
    url: changes.url && reveal(changes.url),
    args: changes.args?.map(reveal),
  };
  const originOf = (url: string): string => (URL.canParse(url) ? new URL(url).origin : url);
  const moved = target.kind === 'remote' && Boolean(given.url) && originOf(given.url ?? '') !== originOf(real[0] ?? '');
  // A credential goes only to the origin that it was given for.
  const merged = { ...kept, ...target, ...(!moved && { ...held, authSecrets }) };
  for (const [key, value] of Object.entries(given))
    if (value !== undefined) Object.assign(merged, { [key]: value ?? undefined });
  return { ...split(id, merged, (text) => shown[real.indexOf(text)] ?? text), moved };
}
