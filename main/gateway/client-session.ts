import { randomUUID } from 'node:crypto';
import type { Connection } from '../connections/connection.ts';
import type { Listener } from '../connections/peer.ts';
import {
  isListMethod,
  LATEST_LEGACY,
  LEGACY_VERSIONS,
  LIST_CHANGES,
  LISTS,
  LOG_LEVELS,
  META,
  MODERN,
  NAMED_METHODS,
} from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import {
  errorBody,
  idKey,
  responsePieces,
  resultBody,
  type Malformed,
  type Message,
  type Notification,
  type Request,
} from '../protocol/message.ts';
import { RawObject } from '../protocol/raw-json.ts';
import { Announcer } from './announcer.ts';
import { ClientPeer } from './client-peer.ts';
import { searchResult } from './compact-tools.ts';
import type { Vantage } from './directory.ts';
import { Flight } from './flight.ts';
import type { Gateway } from './gateway.ts';
import { introduce } from './introduction.ts';
import { Links } from './links.ts';
import { listen } from './listen.ts';
import { list, listTasks } from './listing.ts';
import type { Outlet } from './outlet.ts';
import { Questions } from './questions.ts';
import { relay } from './relay.ts';
import { toModern } from './results.ts';
import { ParkedCalls } from './round-trips.ts';
import { Subscriptions } from './subscriptions.ts';
import { Tasks } from './tasks.ts';

const MAX_IN_FLIGHT = 10_000;
const MAX_PEERS = 32;
const LEGACY_ONLY = /^(initialize|ping|logging\/setLevel|resources\/(un)?subscribe|tasks\/(list|result))$/;

export interface ClientOptions extends Omit<Vantage, 'peer'> {
  transport: 'stdio' | 'http' | 'socket';
  source?: string;
  folder?: string;
  remoteAddress?: string;
  userAgent?: string;
  /** For messages that belong to no request. */
  outlet?: Outlet;
  /** Whether the client began its conversation with an earlier gateway, and has read its lists there. */
  resumed?: boolean;
  onDrain?: () => void;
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
export class ClientSession {
  readonly id = randomUUID();
  readonly since = new Date().toISOString();
  readonly tasks = new Tasks();
  readonly links = new Links();
  readonly questions = new Questions();
  readonly subscriptions: Subscriptions;
  readonly announcer = new Announcer(() => (this.peer.version === MODERN ? undefined : this.options.outlet));
  clientName?: string;
  /** As its latest request declared it. */
  private peer: ClientPeer;
  private readonly peers = new Map<string, ClientPeer>();
  private readonly flights = new Map<string, { flight: Flight; done: Promise<unknown> }>();
  private readonly parked = new ParkedCalls();
  private readonly onRevoked = (): void => this.close();

  constructor(
    readonly gateway: Gateway,
    readonly options: ClientOptions,
  ) {
    this.peer = this.peerFor(LATEST_LEGACY);
    this.subscriptions = new Subscriptions(gateway.connections, (connection, uri) =>
      this.resourceUpdated(connection, RawObject.of({ uri })),
    );
    if (options.resumed) this.announcer.hasListed(Object.keys(LIST_CHANGES));
    gateway.clients.add(this);
    gateway.core.events.changed('access');
    options.principal.revoked.addEventListener('abort', this.onRevoked);
  }

  get isBusy(): boolean {
    return this.flights.size + this.parked.size > 0;
  }

  /** Resolves with the response, if the message is owed one. `outlet` takes what comes before it. Never rejects. */
  async receive(message: Message | Malformed, outlet: Outlet, flight = new Flight()): Promise<string[] | undefined> {
    if (message.kind === 'response') return void this.questions.answered(message);
    if (message.kind === 'notification') return void this.notified(message);
    if (message.kind === 'malformed') return responsePieces(message.id ?? 'null', errorBody(message.error));

    // Stateless clients that share a credential may use the same ids at once.
    const key = this.flights.has(idKey(message.id)) ? randomUUID() : idKey(message.id);
    const answering = this.answer(message, outlet, flight);
    const modern = this.peer.version === MODERN;
    const done = answering.catch((cause: unknown) => errorBody(GatehouseError.from(cause), modern));
    this.flights.set(key, { flight, done: message.method === 'subscriptions/listen' ? Promise.resolve() : done });
    const body = await done;
    this.flights.delete(key);
    if (flight.hooks.cancelled && this.gateway.clients.has(this)) return undefined;
    return responsePieces(message.id, modern ? toModern(message.method, body) : body);
  }

  callOnce(params: RawObject): Promise<RawObject> {
    const flight = new Flight();
    const done = relay(this, this.peer, { method: 'tools/call', params }, flight);
    this.flights.set('once', { flight, done: done.catch(() => undefined) });
    return done.finally(() => this.flights.delete('once'));
  }

  async idle(): Promise<void> {
    await Promise.all([...this.flights.values()].map(({ done }) => done));
  }

  /** Without a method, any list may have changed. */
  listChanged(connection?: Connection, method?: string): void {
    const { principal, connection: only } = this.options;
    const { access } = this.gateway;
    if (connection && ((only && only !== connection.name) || !access.mayReach(principal, connection))) return;
    const tools = 'notifications/tools/list_changed';
    if (!connection || access.mayRead(principal, connection)) this.announcer.listChanged(method);
    else if (!method || method === tools) this.announcer.listChanged(tools);
  }

  resourceUpdated(connection: Connection, params: RawObject): void {
    const uri = this.subscriptions.exposedUri(connection.name, params.string('uri') ?? '');
    if (uri !== undefined && this.gateway.access.mayRead(this.options.principal, connection))
      this.announcer.resourceUpdated(params.copy().set('uri', uri));
  }

  close(): void {
    if (!this.gateway.clients.delete(this)) return;
    this.options.principal.revoked.removeEventListener('abort', this.onRevoked);
    for (const { flight } of this.flights.values()) flight.cancel();
    this.parked.close();
    this.questions.close();
    this.subscriptions.clear();
    for (const peer of this.peers.values()) peer.leave();
    this.gateway.core.events.changed('access');
    this.options.onClose?.();
  }

  private peerFor(version: string, capabilities = '{}'): ClientPeer {
    const key = version + capabilities;
    const peer = this.peers.get(key) ?? new ClientPeer(this, version, RawObject.parse(capabilities));
    this.peers.delete(key);
    this.peers.set(key, peer);
    for (const [oldest, unused] of this.peers.size > MAX_PEERS ? this.peers : []) {
      this.peers.delete(oldest);
      unused.leave();
      break;
    }
    return peer;
  }

  /** Only to the client's own sessions: a shared one could not tell whose it is. */
  private notified({ method, params, body }: Notification): void {
    if (method === 'notifications/cancelled')
      return this.flights.get(idKey(params.raw('requestId') ?? ''))?.flight.cancel();
    if (method === 'notifications/initialized' || !method.startsWith('notifications/') || body.hadDuplicate) return;
    const only = this.options.connection ?? this.questions.askerOf(params.raw('progressToken'));
    if (!only && method !== 'notifications/roots/list_changed') return;
    for (const connection of this.gateway.directory.reachable({ principal: this.options.principal })) {
      const session = only && only !== connection.name ? undefined : connection.sessions.own(this.peer);
      const clean = RawObject.of({ jsonrpc: '2.0', method }).setRaw('params', body.raw('params'));
      if (session?.opened && !session.modern) void session.post(clean.toString());
    }
  }

  /** A modern request says anew who sends it. */
  private readEnvelope({ method, params }: Request): void {
    const meta = params.object('_meta');
    const requested = meta.string(META.version);
    if (requested === undefined && method === 'initialize') {
      const version = LEGACY_VERSIONS.find((one) => one === params.string('protocolVersion')) ?? LATEST_LEGACY;
      this.peer = this.peerFor(version, params.raw('capabilities'));
      this.clientName = params.object('clientInfo').string('name');
    }
    if (requested === undefined && method !== 'server/discover' && this.peer.version !== MODERN) return;
    if (requested !== undefined && requested !== MODERN) {
      const facts = { supported: [MODERN], requested };
      const description = `Protocol revision ${requested.slice(0, 40)} is not supported here.`;
      throw new GatehouseError('unsupported_version', description, { facts });
    }
    if (!requested || !meta.has(META.capabilities))
      throw new GatehouseError('invalid_input', `_meta needs ${META.version} and ${META.capabilities}.`);
    this.peer = this.peerFor(MODERN, meta.raw(META.capabilities));
    this.clientName = meta.object(META.clientInfo).string('name');
    if (LEGACY_ONLY.test(method)) throw new GatehouseError('method_not_found', `${MODERN} has no ${method}.`);
  }

  private async answer(request: Request, outlet: Outlet, flight: Flight): Promise<RawObject> {
    const { method, params } = request;
    if (this.flights.size >= MAX_IN_FLIGHT)
      throw new GatehouseError('too_many_requests', `${MAX_IN_FLIGHT} requests are waiting already.`);
    if (isAmbiguous(request)) throw new GatehouseError('invalid_request', 'The message names a member twice.');
    this.readEnvelope(request);
    const { peer, gateway } = this;
    if (isListMethod(method)) {
      const body = await list(this, peer, method, params);
      this.announcer.hasListed([`notifications/${LISTS[method].capability}/list_changed`]);
      return body;
    }
    switch (method) {
      case 'initialize':
      case 'server/discover':
        return resultBody(await introduce(gateway, peer.vantage, peer.version));
      case 'ping':
        return resultBody({});
      case 'logging/setLevel':
        return this.setLogLevel(params.string('level') ?? '');
      case 'subscriptions/listen':
        if (peer.version === MODERN) return listen(this, peer, request, outlet, flight);
        throw new GatehouseError('method_not_found', `${peer.version} has no ${method}.`);
      case 'tasks/list':
        return listTasks(this, peer, flight);
      case 'tools/call':
        if (!this.options.principal.compactTools) break;
        if (params.string('name') === 'search_tools')
          return searchResult(await gateway.directory.list(peer.vantage, 'tools/list'), params.object('arguments'));
        if (params.string('name') === 'call_tool') {
          const inner = params.object('arguments');
          params.setRaw('name', inner.raw('name')).setRaw('arguments', inner.raw('arguments'));
        }
    }
    const level = peer.version === MODERN ? params.object('_meta').string(META.logLevel) : undefined;
    const listenerFor = (name: string): Listener => peer.listener(name, outlet, level);
    if (peer.version !== MODERN || !Object.hasOwn(NAMED_METHODS, method))
      return relay(this, peer, request, flight, listenerFor);
    return this.parked.answer(request, flight, listenerFor, (parked) => relay(this, peer, request, flight, parked));
  }

  /** The sessions that open later are told as they do. */
  private setLogLevel(level: string): RawObject {
    if (!LOG_LEVELS.includes(level))
      throw new GatehouseError('invalid_input', `The level must be one of ${LOG_LEVELS.join(', ')}.`);
    this.peer.logLevel = level;
    for (const { sessions } of this.gateway.connections.list()) {
      const session = sessions.own(this.peer);
      if (session?.opened) session.setLogLevel(level).catch(() => undefined);
    }
    return resultBody({});
  }
}
