import { randomUUID } from 'node:crypto';
import { GatehouseError } from '../protocol/errors.ts';
import { isSecretName, REDACTED } from '../protocol/secrets.ts';
import { describeIssues } from '../storage/json-file.ts';
import {
  connectionSettings,
  vaultKey,
  type ConnectionSecrets,
  type ConnectionSettings,
} from '../storage/settings/connection.ts';
import { Connection, type ConnectionContext } from './connection.ts';
import type { ConnectionDraft } from '../storage/settings/draft.ts';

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
function split(id: string, draft: ConnectionDraft): { settings: ConnectionSettings; secrets: ConnectionSecrets } {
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
    const shown = displayUrl(url);
    if (shown !== url.trim()) secrets.url = url;
    target = { ...draft, kind: 'remote', url: shown, concealed: 'url' in secrets, headerNames: Object.keys(headers) };
  } else if (command !== undefined) {
    const shown = displayArguments(args);
    if (shown.some((arg, at) => arg !== args[at])) secrets.args = args;
    target = { ...draft, kind: 'local', args: shown, concealed: 'args' in secrets, envNames: Object.keys(env) };
  }
  const checked = connectionSettings.safeParse({ ...draft, id, target });
  if (!checked.success) throw new GatehouseError('invalid_input', `${describeIssues(checked.error)}.`);
  return { settings: checked.data, secrets };
}

/** The configured connections. */
export class Connections {
  private readonly byName = new Map<string, Connection>();
  private readonly context: ConnectionContext;
  onTools: ConnectionContext['onTools'] = () => undefined;
  onListChanged: (connection: Connection, method?: string) => void = () => undefined;
  onRemoved: (connection: Connection) => void = () => undefined;

  constructor(rooms: Omit<ConnectionContext, 'onTools' | 'onListChanged'>) {
    this.context = {
      ...rooms,
      onTools: (one) => this.onTools(one),
      onListChanged: (one, method) => this.onListChanged(one, method),
    };
    for (const settings of rooms.core.settings.value.connections)
      this.byName.set(settings.name, new Connection(settings, this.context));
  }

  list(): Connection[] {
    return [...this.byName.values()];
  }

  find(name: string): Connection | undefined {
    return this.byName.get(name);
  }

  get(name: string): Connection {
    const connection = this.find(name);
    if (!connection) throw new GatehouseError('connection_not_found', `There is no connection named "${name}".`);
    return connection;
  }

  async add(given: ConnectionDraft): Promise<Connection> {
    const { core, auth } = this.context;
    if (given.url !== undefined) displayUrl(given.url);
    const draft = await auth.prepare(given);
    const { settings, secrets } = split(randomUUID(), draft);
    if (draft.command) await core.children.locate(draft.command, draft.env, draft.cwd);
    const taken = this.list().find(({ name }) => name.toLowerCase() === settings.name.toLowerCase());
    if (taken) {
      throw new GatehouseError('connection_exists', `There is a connection named "${taken.name}" already.`, {
        next: `Choose another name, or run \`gatehouse remove ${taken.name}\` first.`,
      });
    }
    if (Object.keys(secrets).length > 0) core.vault.set(vaultKey(settings.id, 'secrets'), secrets);
    core.settings.update((all) => void all.connections.push(settings));
    return this.install(settings);
  }

  /** A timeout of null takes the limit away. */
  async update(
    name: string,
    changes: Partial<Omit<ConnectionDraft, 'timeout'>> & { timeout?: number | null },
  ): Promise<Connection> {
    const { core } = this.context;
    const old = this.get(name);
    const { target, ...kept } = old.settings;
    const given = Object.fromEntries(
      Object.entries(changes).filter(([key, value]) => value !== undefined && key !== 'name'),
    );
    let settings = { ...old.settings, enabled: changes.enabled ?? kept.enabled };
    let moved = false;
    // Turning a connection on or off must work while the vault is locked.
    if (Object.keys(given).some((key) => key !== 'enabled')) {
      const { auth: authSecrets, ...held } = old.secrets();
      const timeout = changes.timeout === null ? undefined : (changes.timeout ?? kept.timeout);
      const parts = split(old.id, { ...kept, ...target, ...held, authSecrets, ...given, timeout });
      settings = parts.settings;
      moved =
        target.kind === 'remote' &&
        settings.target.kind === 'remote' &&
        new URL(target.url).origin !== new URL(settings.target.url).origin;
      // A grant goes only to the origin that it is for.
      if (moved) core.vault.deletePrefix(vaultKey(old.id));
      if (Object.keys(parts.secrets).length > 0) core.vault.set(vaultKey(old.id, 'secrets'), parts.secrets);
      else core.vault.delete(vaultKey(old.id, 'secrets'));
    }
    core.settings.update(
      (all) => void (all.connections = all.connections.map((one) => (one.id === old.id ? settings : one))),
    );
    if (moved) old.catalogue.remove();
    const closing = old.close();
    const connection = this.install(settings);
    await closing;
    return connection;
  }

  async remove(name: string): Promise<void> {
    const { core, payments } = this.context;
    const connection = this.get(name);
    core.settings.update((all) => void (all.connections = all.connections.filter(({ id }) => id !== connection.id)));
    this.byName.delete(name);
    await connection.logout().catch(() => undefined);
    await connection.close();
    core.vault.deletePrefix(vaultKey(connection.id));
    connection.catalogue.remove();
    connection.log.remove();
    payments.forget(connection.settings);
    this.onRemoved(connection);
    this.changed(connection);
  }

  async close(): Promise<void> {
    await Promise.all(this.list().map((connection) => connection.close()));
  }

  private install(settings: ConnectionSettings): Connection {
    const connection = new Connection(settings, this.context);
    this.byName.set(settings.name, connection);
    if (settings.enabled) void connection.check();
    this.changed(connection);
    return connection;
  }

  private changed(connection: Connection): void {
    this.onListChanged(connection);
    this.context.core.events.changed('connections');
  }
}
