import type { Item } from '../connections/catalogue.ts';
import type { Connection } from '../connections/connection.ts';
import type { Connections } from '../connections/connections.ts';
import type { Peer } from '../connections/peer.ts';
import { profileOf } from '../connections/sessions.ts';
import { LISTS, type ListMethod } from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { RawObject } from '../protocol/raw-json.ts';
import { exposedName, qualifiedUri, shortPrefix, splitUri } from './names.ts';
import type { AccessRules, Principal } from './principal.ts';

/** How long a list of all connections waits for one: briefly if there is a stored list to fall back on. */
const PATIENCE_MS = { stored: 300, first: 1500 };

/** What one client can see: every connection, or one under its own names. */
export interface Vantage {
  principal: Principal;
  connection?: string;
  ignoreTools?: RegExp;
  peer?: Peer;
}

export interface Listed {
  name: string;
  connection: Connection;
  item: Item;
}

export async function within<T>(milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), milliseconds)));
  return Promise.race([work.catch(() => undefined), late]).finally(() => clearTimeout(timer));
}

/** Lists what a client may see, and finds the connection behind a name or URI. */
export class Directory {
  constructor(
    private readonly connections: Connections,
    private readonly access: AccessRules,
  ) {}

  reachable({ principal, connection }: Vantage): Connection[] {
    const all = connection
      ? [this.connections.get(connection)]
      : this.connections.list().filter(({ settings }) => settings.enabled);
    return all.filter((one) => this.access.mayReach(principal, one));
  }

  async list(vantage: Vantage, method: ListMethod): Promise<Listed[]> {
    const { principal, ignoreTools } = vantage;
    const tools = method === 'tools/list';
    const sources = this.reachable(vantage).filter((one) => tools || this.access.mayRead(principal, one));
    const lists = await Promise.all(sources.map((connection) => this.itemsOf(connection, method, vantage)));
    const taken = new Set<string>();
    return sources.flatMap((connection, at) =>
      (lists[at] ?? []).flatMap((item) => {
        if (
          tools &&
          (connection.hides(item.name) ||
            ignoreTools?.test(item.name) ||
            !this.access.maySee(principal, connection, item))
        )
          return [];
        let { name } = item;
        if (!vantage.connection && LISTS[method].key === 'name') name = exposedName(connection.name, name);
        else if (!vantage.connection && taken.has(name)) name = qualifiedUri(connection.name, name);
        taken.add(name);
        return [{ name, connection, item }];
      }),
    );
  }

  static textOf({ name, item }: Listed, method: ListMethod): string {
    return name === item.name ? item.text : RawObject.parse(item.text).set(LISTS[method].key, name).toString();
  }

  findName(
    vantage: Vantage,
    method: 'tools/list' | 'prompts/list',
    exposed: string,
  ): { connection: Connection; name: string } {
    if (vantage.connection) return { connection: this.connections.get(vantage.connection), name: exposed };
    const joint = exposed.indexOf('__');
    const prefix = exposed.slice(0, Math.max(joint, 0));
    const connection =
      this.connections.find(prefix) ?? this.connections.list().find(({ name }) => shortPrefix(name) === prefix);
    if (!connection) throw new GatehouseError('tool_not_found', `No connection offers "${exposed.slice(0, 200)}".`);
    const known =
      method === 'tools/list' ? connection.catalogue.tools.values() : (connection.catalogue.nearest(method) ?? []);
    const shortened = /-[\da-f]{8}$/.test(exposed)
      ? [...known].find(({ name }) => exposedName(connection.name, name) === exposed)
      : undefined;
    return { connection, name: shortened?.name ?? exposed.slice(joint + 2) };
  }

  async findUri(
    vantage: Vantage,
    exposed: string,
    lastUsed?: Connection,
  ): Promise<{ connection: Connection; name: string }> {
    const { connection: named = vantage.connection, uri } = vantage.connection
      ? { uri: exposed, connection: undefined }
      : splitUri(exposed);
    if (named) return { connection: this.connections.get(named), name: uri };
    const readable = this.reachable(vantage).filter((one) => this.access.mayRead(vantage.principal, one));
    const profile = vantage.peer && profileOf(vantage.peer);
    const owner = (method: ListMethod, matches: (name: string) => boolean): Connection | undefined =>
      readable.find(({ catalogue }) => catalogue.nearest(method, profile)?.some(({ name }) => matches(name)));
    const search = (): Connection | undefined =>
      owner('resources/list', (name) => name === uri) ??
      owner('resources/templates/list', (name) => uri.startsWith(name.split('{')[0] || name));
    if (!search())
      await Promise.all([this.list(vantage, 'resources/list'), this.list(vantage, 'resources/templates/list')]);
    // A tool may link to a resource that its service does not list.
    const connection = search() ?? readable.find((one) => one === lastUsed);
    if (!connection)
      throw new GatehouseError('resource_not_found', `No connection offers ${uri.slice(0, 200)}.`, { facts: { uri } });
    return { connection, name: uri };
  }

  private async itemsOf(
    connection: Connection,
    method: ListMethod,
    { peer, connection: single }: Vantage,
  ): Promise<Item[]> {
    const { catalogue, sessions, settings } = connection;
    const profile = peer ? profileOf(peer) : '';
    const stored = catalogue.nearest(method, profile);
    if (single) {
      return connection.list(method, peer, peer !== undefined).catch((error: GatehouseError) => {
        if (stored && error.code === 'service_unreachable') return stored;
        throw error;
      });
    }
    const exact = catalogue.exact(method, profile);
    const stopped = settings.target.kind !== 'remote' && (peer ? !sessions.of(peer) : sessions.size === 0);
    if (exact && stopped) return exact;
    return (
      (await within(exact ? PATIENCE_MS.stored : PATIENCE_MS.first, connection.list(method, peer))) ?? stored ?? []
    );
  }
}
