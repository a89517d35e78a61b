import { GatehouseError } from '../protocol/errors.ts';
import { isListMethod, LATEST_LEGACY, LIST_CHANGES, LOG_LEVELS, META, MODERN } from '../protocol/eras.ts';
import { HttpRefusal, type HttpHeaders, type Reply } from '../protocol/exchange.ts';
import {
  errorCodeOf,
  idKey,
  requestText,
  responseText,
  resultBody,
  type Message,
  type Notification,
  type Request,
} from '../protocol/message.ts';
import { RawObject } from '../protocol/raw-json.ts';
import { Audience } from './audience.ts';
import { ChangeStream } from './change-stream.ts';
import { envelop, modernHeaders } from './envelope.ts';
import { cancelled, cannotAnswer, ownCall, SELF, type Call, type Listener, type Peer } from './peer.ts';
import { answerIn, isOtherEra } from './refusals.ts';
import { TimeLimit } from './time-limit.ts';
import { SessionLost, type Delivery, type Transport, type TransportEvents } from './transports/transport.ts';

/** Callers share the fetch of a list, so one that never ends would hold them all for good. */
const LIST_SECONDS = 120;

export interface ServerFacts {
  protocolVersion: string;
  capabilities: Record<string, Record<string, unknown> | undefined>;
  serverInfo?: { name?: string; version?: string };
  instructions?: string;
  /** Whatever else the service said of itself. */
  others?: Record<string, unknown>;
}

export interface SessionEvents {
  onListChanged(method: string, session: Session): void;
  onLog(text: string): void;
  /** It takes no more requests. */
  onClose(): void;
}

interface Pending {
  call: Call;
  delivery: Delivery;
  progressToken?: string;
  limit?: TimeLimit;
  settle(outcome: Reply | Error): void;
}

/** One MCP conversation with a service, in the service's era. Request ids and progress tokens are our own. */
export class Session {
  facts: ServerFacts = { protocolVersion: LATEST_LEGACY, capabilities: {} };
  readonly audience: Audience;
  opened = false;
  closed = false;
  /** Whether it has carried more than lists, so that the service may keep state for it. */
  used = false;
  /** Whether its lists have changed since then, and so may differ from those of other sessions. */
  diverged = false;
  private transport?: Transport;
  private readonly pending = new Map<string, Pending>();
  /** The service's requests that wait for a client. */
  private readonly questions = new Map<string, AbortController>();
  private readonly changes = new ChangeStream(this);
  private nextId = 1;
  private underWay = 0;
  private retired = false;
  private credential: HttpHeaders = {};
  private logLevel?: string;
  private onNewRequest?: () => void;

  readonly transportEvents: TransportEvents = {
    standingHeaders: () => this.headersWith(this.credential),
    onMessage: (message) => this.receive(message),
    onUnreadable: (id, error) => this.pendingFor(id ?? 'null')?.settle(error),
    holdBack: () => this.holdBack(),
    onDeaf: () => this.audience.loseSubscriptions(),
    onClose: (error) => void this.close(error),
  };

  constructor(
    /** The client that it is for, or SELF if clients share it. */
    public owner: Peer,
    readonly name: string,
    private readonly events: SessionEvents,
    private readonly timeoutSeconds?: number,
  ) {
    this.audience = new Audience(name);
  }

  get modern(): boolean {
    return this.facts.protocolVersion === MODERN;
  }

  get isBusy(): boolean {
    return this.underWay > 0 || this.audience.uris.length > 0;
  }

  attach(transport: Transport, credential: HttpHeaders): void {
    if (this.closed) void transport.close();
    this.transport = transport;
    this.credential = credential;
  }

  /** The handshake is done. */
  async begin(facts: ServerFacts, initialized: boolean): Promise<void> {
    this.facts = facts;
    this.opened = true;
    if (this.modern) return void this.changes.renew();
    if (!initialized) return;
    await this.post(requestText(undefined, 'notifications/initialized'));
    this.transport?.listen?.();
  }

  /** A request of the handshake, or another that is nobody's call. */
  ask(method: string, params: RawObject, seconds?: number): Promise<Reply> {
    return this.exchange({ ...ownCall(method, {}, this.owner), params }, seconds);
  }

  /** A request that stays open as a stream. */
  hold(call: Call): Promise<Reply> {
    return this.exchange(call);
  }

  async request(call: Call, credential: HttpHeaders): Promise<Reply> {
    const { method } = call;
    this.credential = credential;
    this.underWay++;
    try {
      const level = call.params.object('_meta').string(META.logLevel) ?? call.peer.logLevel;
      if (level && level !== this.logLevel) await this.setLogLevel(level);
      if (method === 'resources/subscribe' || method === 'resources/unsubscribe') return await this.follow(call);
      if (this.modern && method === 'ping') return await this.exchange({ ...call, method: 'server/discover' });
      return await this.exchange(call, isListMethod(method) ? LIST_SECONDS : this.timeoutSeconds);
    } catch (error) {
      if (error instanceof SessionLost) this.retire();
      throw error;
    } finally {
      if (--this.underWay === 0 && this.retired) void this.close();
    }
  }

  async setLogLevel(level: string): Promise<void> {
    if (this.modern || !this.facts.capabilities.logging) return;
    await this.ask('logging/setLevel', RawObject.of({ level }), LIST_SECONDS);
    this.logLevel = level;
  }

  /** Sends a message that is owed no answer. Resolves once the service has taken or refused it. */
  post(text: string): Promise<void> {
    return new Promise((resolve) => {
      const done = (): void => resolve();
      const headers = this.headersWith(this.credential);
      if (this.closed || !this.transport) return done();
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
    for (const question of this.questions.values()) question.abort();
    this.retire();
    await this.transport?.close();
  }

  /** It takes no new request. Those under way get their own refusal, and so their own retry. */
  private retire(): void {
    if (this.retired) return;
    this.retired = true;
    this.events.onClose();
    this.audience.loseSubscriptions();
  }

  /** Subscribes a client to a resource, or ends that. The service hears of it only if it changes what is followed. */
  private async follow(call: Call): Promise<Reply> {
    const { audience } = this;
    const uri = call.params.string('uri') ?? '';
    const wanted = call.method === 'resources/subscribe';
    if (this.modern && !this.facts.capabilities.resources?.subscribe)
      throw new GatehouseError('method_not_found', `${this.name} offers no subscriptions.`);
    audience.follow(call.peer, uri, false);
    const shared = audience.uris.includes(uri);
    // Followed before it is asked for, as an update can overtake the answer.
    audience.follow(call.peer, uri, wanted);
    if (this.modern && !shared) await this.changes.renew();
    if (this.modern || shared) return { body: resultBody({}) };
    let reply: Reply | undefined;
    try {
      return (reply = await this.exchange(call, this.timeoutSeconds));
    } finally {
      if (!reply?.body.has('result')) audience.follow(call.peer, uri, false);
    }
  }

  private headersWith(credential: HttpHeaders, extra?: HttpHeaders): HttpHeaders {
    const headers = { ...credential, ...extra };
    if (this.opened || this.modern) headers['mcp-protocol-version'] = this.facts.protocolVersion;
    return headers;
  }

  private cancel(id: string, error: GatehouseError): void {
    const pending = this.pending.get(id);
    if (!pending) return;
    pending.delivery.abort?.();
    // To a modern service the end of a request's stream is its cancellation.
    if (this.opened && !(this.modern && this.transport?.hasStreams)) {
      const params = RawObject.of({ requestId: Number(id), reason: error.message });
      void this.post(requestText(undefined, 'notifications/cancelled', params));
    }
    pending.settle(error);
  }

  private exchange(call: Call, seconds?: number): Promise<Reply> {
    const { method, hooks, listener } = call;
    const { transport } = this;
    const id = String(this.nextId++);
    const { params, progressToken } = envelop(call.params, id, call.peer, this.modern);
    const headers = this.headersWith(this.credential, call.headers);
    if (this.modern) Object.assign(headers, modernHeaders(method, params));

    return new Promise((resolve, reject) => {
      if (hooks.cancelled) return reject(cancelled());
      if (this.closed || !transport) return reject(new SessionLost());
      const settle = (outcome: Reply | Error): void => {
        if (!this.pending.delete(id)) return;
        pending.limit?.clear();
        if (outcome instanceof Error) reject(outcome);
        else if (this.opened && errorCodeOf(outcome.body) === -32022) reject(new SessionLost());
        else resolve(outcome);
      };
      const delivery: Delivery = {
        id,
        text: requestText(id, method, params, call.like),
        headers,
        isSettled: () => !this.pending.has(id),
        holdBack: () => listener?.backlog(),
        onMessage: (message, received) => {
          if (message.kind !== 'response') this.receive(message, pending);
          else if (message.id === 'null') settle({ body: message.body, headers: received });
          else this.pendingFor(message.id)?.settle({ body: message.body, headers: received });
        },
        onFailure: (error) => {
          if (!(error instanceof HttpRefusal) || !(this.opened || this.modern)) return settle(error);
          if (this.opened && this.modern && isOtherEra(error)) return settle(new SessionLost());
          const body = answerIn(error);
          settle(body ? { body } : error);
        },
      };
      const pending: Pending = { call, delivery, progressToken, settle };
      this.pending.set(id, pending);
      hooks.cancel = () => this.cancel(id, cancelled());
      if (seconds) {
        const isExcused = (): boolean => this.questions.size > 0;
        pending.limit = new TimeLimit(this.name, seconds, isExcused, (error) => this.cancel(id, error));
      }
      this.onNewRequest?.();
      try {
        transport.send(delivery);
      } catch (error) {
        settle(error as Error);
      }
    });
  }

  /** A reply that names no request is for the only one, if there is only one. */
  private pendingFor(id: string): Pending | undefined {
    if (id !== 'null') return this.pending.get(id.startsWith('"') ? id.slice(1, -1) : id);
    return this.pending.size === 1 ? this.pending.values().next().value : undefined;
  }

  private soleListener(): Listener | undefined {
    const peer = this.owner === SELF ? this.audience.sole : this.owner;
    let latest: Listener | undefined;
    for (const { call } of this.pending.values())
      if (call.peer === peer && call.method !== 'subscriptions/listen') latest = call.listener ?? latest;
    return latest ?? peer?.listener(this.name);
  }

  /** A stream that all requests share waits for a slow client only while no other has use for it. */
  private holdBack(): Promise<void> | undefined {
    const backlog = this.soleListener()?.backlog();
    const slow = this.audience.sole;
    if (!backlog || (this.owner === SELF && [...this.pending.values()].some(({ call }) => call.peer !== slow)))
      return undefined;
    return Promise.race([backlog, new Promise<void>((resolve) => (this.onNewRequest = resolve))]);
  }

  private receive(message: Message, about?: Pending): void {
    if (message.kind === 'response') this.pendingFor(message.id)?.settle({ body: message.body });
    else if (message.kind === 'request') void this.answer(message, about?.call.listener ?? this.soleListener());
    else this.notified(message, about);
  }

  private async answer(request: Request, listener: Listener | undefined): Promise<void> {
    if (request.method === 'ping') return this.post(responseText(request.id, resultBody({})));
    const question = new AbortController();
    this.questions.set(idKey(request.id), question);
    const body = await (listener?.ask(request, question.signal) ?? cannotAnswer(request.method));
    this.questions.delete(idKey(request.id));
    for (const { limit } of this.pending.values()) limit?.extend();
    if (!question.signal.aborted) await this.post(responseText(request.id, body));
  }

  private notified(message: Notification, about?: Pending): void {
    const { method, params } = message;
    const stream = params.has('_meta') ? params.object('_meta').raw(META.subscription) : undefined;
    if (stream) params.edit('_meta', (meta) => meta.delete(META.subscription));
    if (method === 'notifications/progress') return this.progressed(message);
    if (method === 'notifications/resources/updated') return this.audience.updated(message);
    if (method === 'notifications/cancelled') return this.questions.get(idKey(params.raw('requestId') ?? ''))?.abort();
    if (method === 'notifications/subscriptions/acknowledged')
      return (about ?? this.pendingFor(stream ?? 'null'))?.call.listener?.notify(message);
    if (Object.hasOwn(LIST_CHANGES, method)) {
      this.diverged ||= this.used && !this.modern;
      return this.events.onListChanged(method, this);
    }
    const listener = about?.call.listener ?? this.soleListener();
    if (listener) listener.notify(message);
    else if (method === 'notifications/message' && LOG_LEVELS.indexOf(params.string('level') ?? '') > 0)
      this.events.onLog(params.toString());
  }

  private progressed(message: Notification): void {
    const pending = this.pending.get(message.params.raw('progressToken')?.replaceAll('"', '') ?? '');
    pending?.limit?.extend();
    const listener = pending?.call.listener;
    // Where the service cannot be held back for one slow client, later progress stands for what that client missed.
    if (!pending?.progressToken || (this.owner === SELF && !this.audience.sole && listener?.backlog())) return;
    message.params.setRaw('progressToken', pending.progressToken);
    listener?.notify(message);
  }
}
