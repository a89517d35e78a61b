import { randomUUID } from 'node:crypto';
import type { Connection } from '../connections/connection.ts';
import type { Listener, Peer } from '../connections/peer.ts';
import {
  INPUT_CAPABILITIES,
  isListMethod,
  LATEST_LEGACY,
  LEGACY_VERSIONS,
  LIST_CHANGES,
  LISTS,
  LOG_LEVELS,
  META,
  mirroredName,
  MODERN,
  type ListMethod,
} from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import {
  errorBody,
  idKey,
  requestText,
  responseText,
  resultBody,
  type Malformed,
  type Message,
  type Notification,
  type Request,
} from '../protocol/message.ts';
import { rawItems, RawObject } from '../protocol/raw-json.ts';
import { COMPACT_TOOLS, searchResult } from './compact-tools.ts';
import { Directory, within, type Vantage } from './directory.ts';
import type { Gateway } from './gateway.ts';
import { qualifiedUri } from './names.ts';
import { Flight, relay, type Asked } from './relay.ts';
import { SERVER_INFO, toModern } from './results.ts';
import { ParkedCall } from './round-trips.ts';

const MAX_IN_FLIGHT = 10_000;
const OPENING_MS = 1200;
const GATHER_CHANGES_MS = 20;
const LEGACY_ONLY = /^(initialize|ping|logging\/setLevel|resources\/(un)?subscribe)$/;
const ALL_CAPABILITIES = {
  tools: { listChanged: true },
  prompts: { listChanged: true },
  resources: { listChanged: true, subscribe: true },
  logging: {},
  completions: {},
};

/** Sends the client one message. */
export type Write = (text: string) => void;

export interface ClientOptions extends Omit<Vantage, 'peer'> {
  transport: 'stdio' | 'http' | 'socket';
  source?: string;
  folder?: string;
  remoteAddress?: string;
  userAgent?: string;
  /** For messages that belong to no request. */
  write?: Write;
  onClose?: () => void;
}

/** A member that a lenient parser could take for the one that we checked. */
function isAmbiguous({ body, params }: Request): boolean {
  const lookalike = (key: string): boolean => key !== key.toLowerCase() && /^(method|params|name|uri)$/iu.test(key);
  return (
    body.hadDuplicate ||
    params.hadDuplicate ||
    [...body.keys(), ...params.keys()].some((key) => lookalike(key) || key === 'param\u017f')
  );
}

/** One client's conversation with the gateway, in the client's era. */
export class ClientSession implements Peer {
  readonly id = randomUUID();
  readonly since = new Date().toISOString();
  readonly vantage: Vantage;
  readonly tasks = new Map<string, Connection>();
  capabilities = RawObject.of({});
  modern = false;
  logLevel?: string;
  clientName?: string;
  lastUsed?: Connection;
  private readonly flights = new Map<string, { flight: Flight; done: Promise<unknown> }>();
  private readonly questions = new Map<string, (body: RawObject) => void>();
  private readonly parked = new Map<string, ParkedCall>();
  private readonly listens = new Map<string, { filter: RawObject; write: Write }>();
  private readonly followed = new Set<string>();
  /** The lists that the client has read since it was last told that they changed. */
  private readonly listed = new Set<string>();
  private readonly changes = new Set<string>();
  private readonly onRevoked = (): void => this.close();

  constructor(
    readonly gateway: Gateway,
    readonly options: ClientOptions,
  ) {
    this.vantage = { ...options, peer: this };
    gateway.clients.add(this);
    gateway.core.events.changed('access');
    options.principal.revoked.addEventListener('abort', this.onRevoked);
  }

  get folder(): string | undefined {
    return this.options.folder;
  }

  get isBusy(): boolean {
    return this.flights.size + this.parked.size > 0;
  }

  /** Resolves with the response, if the message is owed one. `write` takes what comes before it. Never rejects. */
  async receive(message: Message | Malformed, write: Write, flight = new Flight()): Promise<string | undefined> {
    if (message.kind === 'malformed') return responseText(message.id ?? 'null', errorBody(message.error, this.modern));
    if (message.kind === 'response') return void this.questions.get(idKey(message.id))?.(message.body);
    if (message.kind === 'notification') return void this.notified(message);

    // Stateless clients that share a credential may use the same ids at once.
    const key = this.flights.has(idKey(message.id)) ? randomUUID() : idKey(message.id);
    const done = this.answer(message, write, flight).catch((cause: unknown) =>
      errorBody(GatehouseError.from(cause), this.modern),
    );
    this.flights.set(key, { flight, done: message.method === 'subscriptions/listen' ? Promise.resolve() : done });
    const body = await done;
    this.flights.delete(key);
    if (flight.hooks.cancelled && this.gateway.clients.has(this)) return undefined;
    return responseText(message.id, this.modern ? toModern(message.method, body) : body);
  }

  callOnce(params: RawObject): Promise<RawObject> {
    const flight = new Flight();
    const done = relay(this, { method: 'tools/call', params }, flight, (name) => this.listener(name));
    this.flights.set('once', { flight, done: done.catch(() => undefined) });
    return done.finally(() => this.flights.delete('once'));
  }

  async idle(): Promise<void> {
    await Promise.all([...this.flights.values()].map(({ done }) => done));
  }

  listener(connection: string, write = this.options.write, level = this.logLevel): Listener {
    return {
      notify: (message) => {
        const { method, params } = message;
        const { access, connections } = this.gateway;
        const source = connections.find(connection);
        if (!source || !access.mayReach(this.options.principal, source)) return;
        if (method === 'notifications/resources/updated')
          return this.ownResourceUpdated(source, params.string('uri') ?? '', params);
        const floor = level ? LOG_LEVELS.indexOf(level) : this.modern ? Infinity : -1;
        if (method === 'notifications/message' && LOG_LEVELS.indexOf(params.string('level') ?? '') < floor) return;
        write?.(requestText(undefined, method, params, message.body));
      },
      ask: ({ method, params }) => {
        const needed = INPUT_CAPABILITIES[method];
        if (!write || this.modern || (needed && !this.capabilities.has(needed))) {
          return Promise.resolve(
            errorBody(new GatehouseError('method_not_found', `The client cannot answer ${method}.`)),
          );
        }
        const id = `"${randomUUID()}"`;
        write(requestText(id, method, params));
        return new Promise<RawObject>((resolve) => this.questions.set(id, resolve)).finally(() =>
          this.questions.delete(id),
        );
      },
    };
  }

  /** Without a method, any list may have changed. */
  listChanged(connection?: Connection, method?: string): void {
    const { principal, connection: only } = this.options;
    if (connection && ((only && only !== connection.name) || !this.gateway.access.mayReach(principal, connection)))
      return;
    const idle = this.changes.size === 0;
    for (const one of method ? [method] : Object.keys(LIST_CHANGES))
      if (this.modern || this.listed.has(one)) this.changes.add(one);
    if (!idle || this.changes.size === 0) return;
    setTimeout(() => {
      for (const one of this.changes)
        this.announce(one, RawObject.of({}), (filter) => filter.raw(LIST_CHANGES[one] ?? '') === 'true');
      this.changes.clear();
    }, GATHER_CHANGES_MS).unref();
  }

  ownResourceUpdated(connection: Connection, own: string, params?: RawObject): void {
    if (!this.gateway.access.mayRead(this.options.principal, connection) || (!params && !this.followed.has(own)))
      return;
    const qualified = qualifiedUri(connection.name, own);
    const uri = this.followed.has(qualified) ? qualified : own;
    const wanted = (filter: RawObject): boolean =>
      rawItems(filter.raw('resourceSubscriptions')).some((text) => JSON.parse(text) === uri);
    this.announce('notifications/resources/updated', (params?.copy() ?? RawObject.of({})).set('uri', uri), wanted);
  }

  close(): void {
    if (!this.gateway.clients.delete(this)) return;
    this.options.principal.revoked.removeEventListener('abort', this.onRevoked);
    for (const { flight } of this.flights.values()) flight.cancel();
    for (const answer of this.questions.values())
      answer(errorBody(new GatehouseError('cancelled', 'The client has gone.')));
    for (const connection of this.gateway.connections.list()) connection.sessions.release(this);
    this.gateway.core.events.changed('access');
    this.options.onClose?.();
  }

  private announce(method: string, params: RawObject, wanted: (filter: RawObject) => boolean): void {
    if (!this.modern) return this.options.write?.(requestText(undefined, method, params));
    for (const { filter, write } of this.listens.values()) {
      const tagged = params.copy().edit('_meta', (meta) => meta.setRaw(META.subscription, filter.raw('id')));
      if (wanted(filter)) write(requestText(undefined, method, tagged));
    }
  }

  private notified({ method, params, body }: Notification): void {
    if (method === 'notifications/cancelled')
      return this.flights.get(idKey(params.raw('requestId') ?? ''))?.flight.cancel();
    if (method !== 'notifications/roots/list_changed') return;
    for (const connection of this.gateway.connections.list()) {
      const session = connection.sessions.of(this);
      if (session && !session.modern) void session.post(body.toString());
    }
  }

  private readEnvelope({ method, params }: Request): void {
    const meta = params.object('_meta');
    const requested = meta.string(META.version);
    if (requested === undefined && method !== 'server/discover') {
      if (method === 'initialize') this.modern = false;
      if (!this.modern) return;
    }
    if (requested !== undefined && requested !== MODERN) {
      throw new GatehouseError(
        'unsupported_version',
        `Protocol revision ${requested.slice(0, 40)} is not supported here.`,
        {
          facts: { supported: [MODERN], requested },
        },
      );
    }
    if (!requested || !meta.has(META.capabilities))
      throw new GatehouseError('invalid_input', `_meta needs ${META.version} and ${META.capabilities}.`);
    this.modern = true;
    this.capabilities = meta.object(META.capabilities);
    this.clientName = meta.object(META.clientInfo).string('name');
    if (LEGACY_ONLY.test(method)) throw new GatehouseError('method_not_found', `${MODERN} has no ${method}.`);
  }

  private async answer(request: Request, write: Write, flight: Flight): Promise<RawObject> {
    const { method, params } = request;
    if (this.flights.size >= MAX_IN_FLIGHT)
      throw new GatehouseError('too_many_requests', `${MAX_IN_FLIGHT} requests are waiting already.`);
    if (isAmbiguous(request)) throw new GatehouseError('invalid_request', 'The message names a member twice.');
    this.readEnvelope(request);
    if (isListMethod(method)) return this.list(method);
    switch (method) {
      case 'initialize': {
        this.capabilities = params.object('capabilities');
        this.clientName = params.object('clientInfo').string('name');
        const protocolVersion =
          LEGACY_VERSIONS.find((version) => version === params.string('protocolVersion')) ?? LATEST_LEGACY;
        return resultBody({ protocolVersion, ...(await this.introduce()) });
      }
      case 'server/discover': {
        const { serverInfo, ...rest } = await this.introduce();
        return resultBody({ supportedVersions: [MODERN], ...rest });
      }
      case 'ping':
        return resultBody({});
      case 'logging/setLevel':
        if (!LOG_LEVELS.includes(params.string('level') ?? ''))
          throw new GatehouseError('invalid_input', `The level must be one of ${LOG_LEVELS.join(', ')}.`);
        this.logLevel = params.string('level');
        return resultBody({});
      case 'subscriptions/listen':
        return this.listen(request, write, flight);
      case 'resources/subscribe':
      case 'resources/unsubscribe':
        this.followed[method === 'resources/subscribe' ? 'add' : 'delete'](params.string('uri') ?? '');
        break;
      case 'tools/call':
        if (!this.options.principal.compactTools) break;
        if (params.string('name') === 'search_tools')
          return searchResult(
            await this.gateway.directory.list(this.vantage, 'tools/list'),
            params.object('arguments'),
          );
        if (params.string('name') === 'call_tool') {
          const inner = params.object('arguments');
          params.setRaw('name', inner.raw('name')).setRaw('arguments', inner.raw('arguments'));
        }
    }
    return this.forward(request, write, flight);
  }

  private forward(request: Asked, write: Write, flight: Flight): Promise<RawObject> {
    if (!this.modern) return relay(this, request, flight, (name) => this.listener(name, write));
    const { method, params } = request;
    const subject = `${method} ${mirroredName(method, params)}`;
    const resumed = ParkedCall.resumed(this.parked, subject, params);
    if (resumed) return resumed.next();
    const call = new ParkedCall(this.parked, subject, () => flight.cancel());
    const level = params.object('_meta').string(META.logLevel);
    call.outcome = relay(this, request, flight, (name) => ({ ...this.listener(name, write, level), ask: call.ask }));
    return call.next();
  }

  private async introduce(): Promise<{ capabilities: object; serverInfo: object; instructions?: string }> {
    const { directory } = this.gateway;
    const { connection: only, principal } = this.options;
    if (!only)
      return {
        capabilities: ALL_CAPABILITIES,
        serverInfo: SERVER_INFO,
        instructions: this.gateway.instructions(principal),
      };
    const [connection] = directory.reachable(this.vantage);
    if (connection && !connection.catalogue.facts) await within(OPENING_MS, connection.list('tools/list'));
    const facts = connection?.catalogue.facts;
    if (!facts) return { capabilities: ALL_CAPABILITIES, serverInfo: SERVER_INFO };
    const { tasks, extensions, ...common } = facts.capabilities;
    const capabilities = (facts.protocolVersion === MODERN) === this.modern ? facts.capabilities : common;
    return { capabilities, serverInfo: facts.serverInfo ?? SERVER_INFO, instructions: facts.instructions };
  }

  private async list(method: ListMethod): Promise<RawObject> {
    const { directory, access, ownResources } = this.gateway;
    const { principal } = this.options;
    const { items, capability } = LISTS[method];
    if (method === 'tools/list' && principal.compactTools) return resultBody({ tools: COMPACT_TOOLS });
    const texts = (await directory.list(this.vantage, method)).map((listed) => Directory.textOf(listed, method));
    if (method === 'resources/list' && ownResources) {
      const readable = directory.reachable(this.vantage).filter((connection) => access.mayRead(principal, connection));
      texts.push(
        ...readable.flatMap((connection) => ownResources.list(connection)).map((resource) => JSON.stringify(resource)),
      );
    }
    this.listed.add(`notifications/${capability}/list_changed`);
    return resultBody(RawObject.of({}).setRaw(items, `[${texts.join(',')}]`));
  }

  private async listen({ id, params }: Request, write: Write, flight: Flight): Promise<RawObject> {
    const filter = params.object('notifications');
    const key = randomUUID();
    const ended = new Promise((resolve) => flight.signal.addEventListener('abort', resolve));
    const tag = (object: RawObject): RawObject => object.edit('_meta', (meta) => meta.setRaw(META.subscription, id));
    const subscribing = rawItems(filter.raw('resourceSubscriptions')).map((uri) => {
      this.followed.add(String(JSON.parse(uri)));
      const request = { method: 'resources/subscribe', params: RawObject.of({}).setRaw('uri', uri) };
      return within(
        OPENING_MS,
        relay(this, request, new Flight(), (name) => this.listener(name)),
      );
    });
    await Promise.all(subscribing);
    write(
      requestText(
        undefined,
        'notifications/subscriptions/acknowledged',
        tag(RawObject.of({}).set('notifications', filter)),
      ),
    );
    this.listens.set(key, { filter: filter.setRaw('id', id), write });
    await ended;
    this.listens.delete(key);
    return resultBody(tag(RawObject.of({})));
  }
}
