import { GatehouseError } from '../protocol/errors.ts';
import {
  encodeHeaderValue,
  LATEST_LEGACY,
  LIST_CHANGES,
  LOG_LEVELS,
  META,
  mirroredName,
  MODERN,
  TASKS_EXTENSION,
} from '../protocol/eras.ts';
import { HttpRefusal, type HttpHeaders, type Reply } from '../protocol/exchange.ts';
import {
  errorBody,
  errorCodeOf,
  parseMessage,
  requestText,
  responseText,
  resultBody,
  type Message,
  type Notification,
} from '../protocol/message.ts';
import { RawObject } from '../protocol/raw-json.ts';
import { VERSION } from '../protocol/version.ts';
import type { Call, Listener, Peer } from './peer.ts';
import type { Delivery, Transport, TransportEvents } from './transports/transport.ts';

const CLIENT_INFO = { name: 'gatehouse', version: VERSION };
const RELISTEN_MS = 2000;

export interface ServerFacts {
  protocolVersion: string;
  capabilities: Record<string, Record<string, unknown> | undefined>;
  serverInfo?: { name?: string; version?: string };
  instructions?: string;
}

export interface SessionEvents {
  onListChanged(notification: Notification): void;
  onLog(text: string): void;
  onClose(): void;
}

interface Pending {
  call?: Call;
  delivery: Delivery;
  progressToken?: string;
  timer?: NodeJS.Timeout;
  settle(outcome: Reply | Error): void;
}

/** One MCP conversation with a service, in the service's era. Request ids and progress tokens are our own. */
export class Session {
  facts: ServerFacts = { protocolVersion: LATEST_LEGACY, capabilities: {} };
  /** The clients that have sent it more than lists, and the resources that each follows. */
  readonly peers = new Map<Peer, Set<string>>();
  closed = false;
  private transport!: Transport;
  private readonly pending = new Map<string, Pending>();
  private nextId = 1;
  private opened = false;
  private retired = false;
  private credential: HttpHeaders = {};
  private stopListening?: () => void;
  private logLevel?: string;

  readonly transportEvents: TransportEvents = {
    onMessage: (message) => this.receive(message),
    onUnreadable: (id, error) => {
      const only = this.pending.size === 1 ? [...this.pending.values()][0] : undefined;
      (id === undefined ? only : this.pending.get(id))?.settle(error);
    },
    onClose: (error) => void this.close(error),
  };

  constructor(
    private readonly owner: Peer,
    private readonly name: string,
    private readonly events: SessionEvents,
    private readonly timeoutSeconds?: number,
  ) {}

  get modern(): boolean {
    return this.facts.protocolVersion === MODERN;
  }

  get isBusy(): boolean {
    return (
      [...this.pending.values()].some(({ call }) => call) || [...this.peers.values()].some((uris) => uris.size > 0)
    );
  }

  attach(transport: Transport): void {
    this.transport = transport;
  }

  /** Resolves false if the service is not of the modern era. */
  async discover(credential: HttpHeaders): Promise<boolean> {
    this.credential = credential;
    this.facts.protocolVersion = MODERN;
    const ask = (): Promise<Reply> => this.exchange('server/discover', RawObject.of({}), credential);
    try {
      let { body } = await ask();
      if (errorCodeOf(body) === -32022 && body.raw('error')?.includes(MODERN)) ({ body } = await ask());
      const result = body.object('result');
      if (!result.raw('supportedVersions')?.includes(MODERN)) return false;
      this.learn(result, MODERN, result.object('_meta').get(META.serverInfo) ?? result.get('serverInfo'));
      this.relisten();
      return true;
    } catch (error) {
      if (error instanceof HttpRefusal && ![401, 402, 403, 429].includes(error.status)) return false;
      if (error instanceof GatehouseError && error.code === 'bad_reply') return false;
      throw error;
    }
  }

  /** Resolves false if the service has no `initialize`. It is then used as it is. */
  async initialize(credential: HttpHeaders, rootUri?: string): Promise<boolean> {
    this.credential = credential;
    this.facts.protocolVersion = LATEST_LEGACY;
    const params = RawObject.of({ protocolVersion: LATEST_LEGACY, clientInfo: CLIENT_INFO, rootUri });
    const { body } = await this.exchange(
      'initialize',
      params.set('capabilities', this.capabilitiesOf(this.owner)),
      credential,
    );
    if (body.has('error')) {
      if (![-32601, -32022].includes(errorCodeOf(body) as number)) {
        throw new GatehouseError(
          'service_refused',
          `${this.name} refused to start a session: ${body.object('error').string('message')}.`,
        );
      }
      this.facts.capabilities = { tools: {} };
      return false;
    }
    const result = body.object('result');
    this.learn(result, result.string('protocolVersion') ?? LATEST_LEGACY, result.get('serverInfo'));
    await this.post(requestText(undefined, 'notifications/initialized'));
    this.transport.listen?.();
    return true;
  }

  request(call: Call, credential: HttpHeaders): Promise<Reply> {
    this.credential = credential;
    const level = call.params.object('_meta').string(META.logLevel) ?? call.peer.logLevel;
    const send = (): Promise<Reply> =>
      this.exchange(call.method, call.params, { ...credential, ...call.headers }, call);
    if (this.modern || !level || level === this.logLevel || !this.facts.capabilities.logging) return send();
    this.logLevel = level;
    return this.exchange('logging/setLevel', RawObject.of({ level }), credential).then(send);
  }

  /** Subscribes a client to a resource, or ends that. The service hears of it only if it changes what is followed. */
  async follow(call: Call, credential: HttpHeaders): Promise<Reply> {
    const uri = call.params.string('uri') ?? '';
    const own = this.peers.get(call.peer);
    own?.delete(uri);
    const followed = [...this.peers.values()].some((uris) => uris.has(uri));
    const reply = this.modern || followed ? { body: resultBody({}) } : await this.request(call, credential);
    if (call.method === 'resources/subscribe' && reply.body.has('result')) own?.add(uri);
    if (this.modern) this.relisten();
    return reply;
  }

  post(text: string): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => resolve();
      const headers = { ...this.credential, ...this.versionHeader() };
      this.transport.send({
        text,
        headers,
        onMessage: done,
        onFailure: done,
        onAccepted: done,
        isSettled: () => false,
      });
    });
  }

  async close(
    error: Error = new GatehouseError('outcome_unknown', `${this.name} was closed, so the outcome is unknown.`),
  ): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    for (const pending of [...this.pending.values()]) {
      pending.delivery.abort?.();
      pending.settle(error);
    }
    this.events.onClose();
    await this.transport?.close();
  }

  /** The service has forgotten this session. Requests still under way get their own refusal, and so their own retry. */
  retire(): void {
    this.retired = true;
    this.events.onClose();
    if (![...this.pending.values()].some(({ call }) => call)) void this.close();
  }

  private learn(result: RawObject, protocolVersion: string, serverInfo: unknown): void {
    const capabilities = JSON.parse(result.object('capabilities').toString()) as ServerFacts['capabilities'];
    this.facts = {
      protocolVersion,
      capabilities,
      serverInfo: serverInfo ?? undefined,
      instructions: result.string('instructions'),
    };
    this.opened = true;
  }

  /** The tasks of the two eras do not translate. */
  private capabilitiesOf(peer: Peer): RawObject {
    if (peer.modern === this.modern) return peer.capabilities;
    return peer.capabilities
      .copy()
      .delete('tasks')
      .edit('extensions', (extensions) => extensions.delete(TASKS_EXTENSION));
  }

  private versionHeader(): HttpHeaders {
    return this.opened || this.modern ? { 'mcp-protocol-version': this.facts.protocolVersion } : {};
  }

  /** Holds the modern stream of changes open. */
  private relisten(): void {
    this.stopListening?.();
    const { capabilities } = this.facts;
    const uris = [...new Set([...this.peers.values()].flatMap((followed) => [...followed]))];
    const lists = Object.values(LIST_CHANGES).filter(
      (flag) => capabilities[flag.replace('ListChanged', '')]?.listChanged,
    );
    if (this.closed || lists.length + uris.length === 0) return;
    const notifications = {
      ...Object.fromEntries(lists.map((flag) => [flag, true])),
      ...(uris.length > 0 && { resourceSubscriptions: uris }),
    };
    const id = String(this.nextId);
    let stopped = false;
    this.stopListening = () => {
      stopped = true;
      this.cancel(id, new GatehouseError('cancelled', 'The stream was replaced.'));
    };
    this.exchange('subscriptions/listen', RawObject.of({ notifications }), this.credential).catch((error: unknown) => {
      if (error instanceof GatehouseError) setTimeout(() => stopped || this.relisten(), RELISTEN_MS).unref();
    });
  }

  private cancel(id: string, error: GatehouseError): void {
    const pending = this.pending.get(id);
    if (!pending) return;
    pending.settle(error);
    pending.delivery.abort?.();
    if (this.modern && this.transport.hasStreams) return;
    void this.post(
      requestText(undefined, 'notifications/cancelled', RawObject.of({ requestId: Number(id), reason: error.message })),
    );
  }

  private exchange(method: string, original: RawObject, extra: HttpHeaders, call?: Call): Promise<Reply> {
    const id = String(this.nextId++);
    const peer = call?.peer ?? this.owner;
    const headers = { ...extra, ...this.versionHeader() };
    let params = original;
    let progressToken: string | undefined;
    if (this.modern || params.has('_meta')) {
      params = params.copy().edit('_meta', (meta) => {
        progressToken = meta.raw('progressToken');
        if (progressToken) meta.setRaw('progressToken', id);
        if (!this.modern) return meta.delete(META.version, META.capabilities, META.clientInfo, META.logLevel);
        meta.set(META.version, MODERN).set(META.capabilities, this.capabilitiesOf(peer));
        if (!meta.has(META.clientInfo)) meta.set(META.clientInfo, CLIENT_INFO);
        return peer.logLevel ? meta.set(META.logLevel, peer.logLevel) : meta;
      });
    }
    if (this.modern) {
      const name = mirroredName(method, params);
      Object.assign(
        headers,
        { 'mcp-method': encodeHeaderValue(method) },
        name !== undefined && { 'mcp-name': encodeHeaderValue(name) },
      );
    }

    return new Promise((resolve, reject) => {
      if (call?.hooks.cancelled) return reject(new GatehouseError('cancelled', 'The client cancelled the request.'));
      if (this.closed)
        return reject(new GatehouseError('service_unreachable', `${this.name} closed before the request was sent.`));
      const settle = (outcome: Reply | Error): void => {
        if (!this.pending.delete(id)) return;
        clearTimeout(pending.timer);
        if (this.retired) this.retire();
        if (outcome instanceof Error) reject(outcome);
        else resolve(outcome);
      };
      const delivery: Delivery = {
        id,
        text: requestText(id, method, params, call?.like),
        headers,
        isSettled: () => !this.pending.has(id),
        onMessage: (message, received) => {
          if (message.kind !== 'response') this.receive(message, pending);
          else if ([id, `"${id}"`, 'null'].includes(message.id)) settle({ body: message.body, headers: received });
        },
        onFailure: (error) => {
          // A JSON-RPC error is an answer, whatever status it came with, unless the status asks us to act.
          const plain =
            error instanceof HttpRefusal &&
            ![401, 402, 403, 429].includes(error.status) &&
            (this.opened || this.modern);
          const message = plain ? parseMessage(error.body) : undefined;
          settle(message?.kind === 'response' ? { body: message.body } : error);
        },
      };
      const pending: Pending = { call, delivery, progressToken, settle };
      this.pending.set(id, pending);
      if (call)
        call.hooks.cancel = () => this.cancel(id, new GatehouseError('cancelled', 'The client cancelled the request.'));
      if (call && this.timeoutSeconds) {
        const late = (): void =>
          this.cancel(id, new GatehouseError('timed_out', `${this.name} sent nothing for ${this.timeoutSeconds} s.`));
        pending.timer = setTimeout(late, this.timeoutSeconds * 1000);
      }
      try {
        this.transport.send(delivery);
      } catch (error) {
        settle(error as Error);
      }
    });
  }

  /** The one client that a message without a request can be for. With several there is none. */
  private soleListener(): Listener | undefined {
    const [peer, other] = this.peers.keys();
    if (!peer || other) return undefined;
    const latest = [...this.pending.values()].findLast(({ call }) => call?.listener && call.peer === peer);
    return latest?.call?.listener ?? peer.listener(this.name);
  }

  private receive(message: Message, about?: Pending): void {
    if (message.kind === 'response')
      return this.pending.get(message.id.replaceAll('"', ''))?.settle({ body: message.body });
    const listener = about?.call?.listener ?? this.soleListener();
    const { method, params } = message;
    if (message.kind === 'request') {
      const asked =
        listener ?? (method === 'roots/list' && this.peers.size === 0 ? this.owner.listener(this.name) : undefined);
      const nobody = errorBody(new GatehouseError('method_not_found', `No client is there to answer ${method}.`));
      const answer =
        method === 'ping' ? Promise.resolve(resultBody({})) : (asked?.ask(message) ?? Promise.resolve(nobody));
      void answer.then((body) => (this.closed ? undefined : this.post(responseText(message.id, body))));
      return;
    }
    if (params.has('_meta')) params.edit('_meta', (meta) => meta.delete(META.subscription));
    if (method === 'notifications/progress') {
      const pending = this.pending.get(params.raw('progressToken')?.replaceAll('"', '') ?? '');
      pending?.timer?.refresh();
      params.setRaw('progressToken', pending?.progressToken);
      if (pending?.progressToken) pending.call?.listener?.notify(message);
    } else if (Object.hasOwn(LIST_CHANGES, method)) {
      this.events.onListChanged(message);
    } else if (method === 'notifications/resources/updated') {
      const uri = params.string('uri') ?? '';
      for (const [peer, uris] of this.peers) {
        if ([...uris].some((followed) => uri === followed || uri.startsWith(`${followed.replace(/\/$/, '')}/`)))
          peer.listener(this.name).notify(message);
      }
    } else if (method === 'notifications/message' && !listener) {
      if (LOG_LEVELS.indexOf(params.string('level') ?? '') > 0) this.events.onLog(params.toString());
    } else if (method !== 'notifications/cancelled' && method !== 'notifications/subscriptions/acknowledged') {
      listener?.notify(message);
    }
  }
}
