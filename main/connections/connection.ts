import { join } from 'node:path';
import type { Auth } from '../auth/auth.ts';
import type { Authenticator, LoginRequest, ServiceHandle } from '../auth/authenticator.ts';
import type { BinarySource } from '../binaries/endpoint.ts';
import type { Payments } from '../payments/payments.ts';
import { hasValidHeaderMarks, LISTS, MODERN, parameterHeaders, type ListMethod } from '../protocol/eras.ts';
import { GatehouseError, messageOf } from '../protocol/errors.ts';
import {
  HttpRefusal,
  type Exchange,
  type HttpHeaders,
  type Interceptor,
  type Reply,
  type Send,
} from '../protocol/exchange.ts';
import { errorBody, errorCodeOf, type Notification } from '../protocol/message.ts';
import { rawItems, RawObject } from '../protocol/raw-json.ts';
import { LogFile } from '../storage/log-file.ts';
import { vaultKey, type ConnectionSecrets, type ConnectionSettings } from '../storage/settings/connection.ts';
import type { Core } from '../system/core.ts';
import { Catalogue, type Item } from './catalogue.ts';
import type { Call, Peer } from './peer.ts';
import { explain } from './refusals.ts';
import { profileOf, Sessions } from './sessions.ts';
import { Throttle } from './throttle.ts';
import { SessionLost } from './transports/transport.ts';
import type { ConnectionState, ConnectionView } from './view.ts';

const MAX_PAGES = 1000;
const MAX_SIGN_INS = 3;
/** Failures that say something of the connection, not just of one request. */
const TROUBLE = [
  'service_unreachable',
  'untrusted_certificate',
  'service_crashed',
  'command_not_found',
  'vault_locked',
];

export interface ConnectionContext {
  core: Core;
  auth: Auth;
  payments: Payments;
  binaries: BinarySource;
  onTools(connection: Connection): void;
  onListChanged(connection: Connection, method: string): void;
}

/** Gatehouse itself, as a client that can be asked nothing. */
const SELF: Peer = {
  id: 'gatehouse',
  capabilities: RawObject.of({}),
  modern: false,
  listener: () => ({
    notify: () => undefined,
    ask: ({ method }) =>
      Promise.resolve(errorBody(new GatehouseError('method_not_found', `Gatehouse cannot answer ${method}.`))),
  }),
};

function ownCall(method: string, params: object, peer = SELF, interactive = false): Call {
  return {
    method,
    params: RawObject.of(params),
    peer,
    client: 'gatehouse',
    interactive,
    signal: new AbortController().signal,
    hooks: {},
  };
}

/** One configured service: its state, its credential, and when a request may be sent again. */
export class Connection {
  readonly id: string;
  readonly name: string;
  readonly log: LogFile;
  readonly catalogue: Catalogue;
  readonly sessions: Sessions;
  readonly authenticator?: Authenticator;
  private readonly interceptors: Interceptor[] = [];
  private readonly throttle: Throttle;
  private readonly fetching = new Map<string, Promise<Item[]>>();
  private problem?: GatehouseError;
  private reached = false;

  constructor(
    readonly settings: ConnectionSettings,
    private readonly context: ConnectionContext,
  ) {
    const { core, auth, payments } = context;
    this.id = settings.id;
    this.name = settings.name;
    this.log = new LogFile(join(core.home, 'logs', `${settings.id}.log`), (text) => core.redactor.text(text));
    this.catalogue = new Catalogue(core.home, settings.id, (error) => core.log.write(messageOf(error)));
    this.throttle = new Throttle(settings.name);
    this.sessions = new Sessions(core, settings, () => this.secrets(), this.log, {
      onListChanged: (notification) => this.listChanged(notification),
      onLog: (text) => this.log.write(text),
      onClose: () => core.events.changed('connections'),
    });
    if (settings.target.kind !== 'remote') return;
    const handle = this.handle(new URL(settings.target.url));
    this.authenticator = payments.authenticatorFor(handle) ?? auth.authenticatorFor(handle);
    this.interceptors = [
      payments.interceptorFor(handle),
      this.authenticator?.intercept?.bind(this.authenticator),
    ].filter((one) => one !== undefined);
  }

  secrets(): ConnectionSecrets {
    const { vault } = this.context.core;
    const key = vaultKey(this.id, 'secrets');
    if (vault.isLocked(key)) throw vault.lockedError(`${this.name} needs its stored secrets.`);
    return vault.get<ConnectionSecrets>(key) ?? {};
  }

  tools(): Item[] {
    return [...this.catalogue.tools.values()];
  }

  hides(tool: string): boolean {
    return this.context.payments.hidesTool(this.settings, tool);
  }

  view(): ConnectionView {
    const { settings, catalogue } = this;
    const { target } = settings;
    const auth = this.authenticator?.status();
    const { facts } = catalogue;
    let state: ConnectionState = (target.kind === 'local' ? this.sessions.size > 0 && this.reached : this.reached)
      ? 'connected'
      : 'idle';
    if (state === 'idle' && auth?.state === 'signed-in') state = 'connected';
    if (state === 'idle' && this.fetching.size > 0) state = 'connecting';
    if (this.problem) state = 'failed';
    if (auth?.state === 'signed-out') state = 'needs-sign-in';
    if (auth?.state === 'signing-in') state = 'signing-in';
    return {
      name: this.name,
      state: settings.enabled ? state : 'disabled',
      address:
        target.kind === 'remote'
          ? target.url
          : target.kind === 'local'
            ? [target.command, ...target.args].join(' ')
            : target.recipe,
      problem: state === 'failed' ? this.problem?.fields : auth?.problem,
      toolCount: catalogue.nearest('tools/list')?.length,
      server: facts && {
        name: facts.serverInfo?.name,
        version: facts.serverInfo?.version,
        protocolVersion: facts.protocolVersion,
      },
      auth,
      quota: this.throttle.quota,
      settings,
    };
  }

  /** Rejects only with a GatehouseError. */
  async request(call: Call): Promise<Reply> {
    try {
      if (!this.settings.enabled) {
        throw new GatehouseError('connection_disabled', `${this.name} is turned off.`, {
          next: `Run \`gatehouse enable ${this.name}\`.`,
        });
      }
      const last: Send = (exchange) => this.send(exchange === call ? call : { ...call, ...exchange });
      const reply = await this.interceptors.reduceRight<Send>(
        (next, intercept) => (exchange) => intercept(exchange, next),
        last,
      )(call);
      this.settle(undefined);
      return reply;
    } catch (cause) {
      const error = explain(this.name, cause, (text) => this.context.core.redactor.text(text));
      if (
        TROUBLE.includes(error.code) ||
        (call.method === 'tools/list' && error.code !== 'sign_in_required' && error.code !== 'rate_limited')
      )
        this.settle(error);
      throw error;
    }
  }

  /** Fetches a whole list and stores it. Callers who ask at once share one fetch. */
  list(method: ListMethod, peer = SELF, interactive = false): Promise<Item[]> {
    const profile = profileOf(peer);
    const key = `${method} ${profile && peer.id} ${interactive}`;
    let fetch = this.fetching.get(key);
    if (!fetch) {
      fetch = this.fetchPages(method, peer, interactive)
        .then((texts) => {
          const known =
            this.catalogue.nearest(method, profile) !== undefined &&
            this.catalogue.exact(method, profile) === undefined;
          if (this.catalogue.store(method, profile, texts)) {
            if (method === 'tools/list') this.context.onTools(this);
            if (!known) this.context.onListChanged(this, `notifications/${LISTS[method].capability}/list_changed`);
          }
          return this.catalogue.exact(method, profile) ?? [];
        })
        .finally(() => {
          this.fetching.delete(key);
          this.context.core.events.changed('connections');
        });
      this.fetching.set(key, fetch);
    }
    return fetch;
  }

  /** Fills the catalogue. The outcome shows in the connection's state. */
  async check(): Promise<void> {
    try {
      await this.list('tools/list');
      await Promise.all((Object.keys(LISTS).slice(1) as ListMethod[]).map((method) => this.list(method)));
    } catch {
      // `request` has kept it as the connection's problem.
    }
  }

  async login(request: LoginRequest): Promise<void> {
    if (!this.authenticator) {
      throw new GatehouseError('invalid_input', `${this.name} has no sign-in.`, {
        next: 'Give it its key with --header or --env when you add it.',
      });
    }
    await this.authenticator.login(request);
    await this.check();
  }

  async logout(): Promise<void> {
    await this.sessions.closeAll();
    await this.authenticator?.logout();
  }

  async close(): Promise<void> {
    this.authenticator?.close();
    await this.sessions.closeAll(true);
  }

  private settle(problem: GatehouseError | undefined): void {
    if (this.reached === !problem && this.problem?.message === problem?.message) return;
    this.reached = !problem;
    this.problem = problem;
    this.context.core.events.changed('connections');
  }

  private listChanged({ method }: Notification): void {
    this.context.onListChanged(this, method);
  }

  private async fetchPages(method: ListMethod, peer: Peer, interactive: boolean): Promise<string[]> {
    const { items, capability } = LISTS[method];
    if (capability !== 'tools' && this.reached && !this.catalogue.facts?.capabilities[capability]) return [];
    const texts: string[] = [];
    const seen = new Set<string>();
    let cursor: string | undefined;
    do {
      seen.add(cursor ?? '');
      const { body } = await this.request(ownCall(method, { cursor }, peer, interactive));
      if (errorCodeOf(body) === -32601) break;
      if (body.has('error'))
        throw new GatehouseError(
          'service_error',
          `${this.name} refused ${method}: ${body.object('error').string('message')}.`,
        );
      const result = body.object('result');
      for (const text of rawItems(result.raw(items))) texts.push(text);
      cursor = result.string('nextCursor');
    } while (cursor && !seen.has(cursor) && seen.size < MAX_PAGES);
    return method === 'tools/list' && this.mirrorsArguments ? texts.filter(hasValidHeaderMarks) : texts;
  }

  private get mirrorsArguments(): boolean {
    return this.settings.target.kind === 'remote' && this.catalogue.facts?.protocolVersion === MODERN;
  }

  /** Sends again only what the service provably refused. */
  private async send(call: Call): Promise<Reply> {
    const { vault } = this.context.core;
    if (vault.status.state === 'opening' && vault.isLocked(vaultKey(this.id, 'secrets'))) await vault.ready;
    const attempts = { session: 0, signIn: 0, limit: 0 };
    for (;;) {
      await this.throttle.wait();
      const credential = (await this.authenticator?.credential(call)) ?? {};
      try {
        const reply = await this.sendOnce(call, credential);
        if (reply.headers) this.throttle.note(reply.headers);
        if (!this.throttle.absorbs(reply, ++attempts.limit)) return reply;
      } catch (error) {
        if (error instanceof SessionLost && attempts.session++ < 2) continue;
        if (!(error instanceof HttpRefusal)) throw error;
        this.throttle.note(error.headers);
        if (this.throttle.absorbs(error, ++attempts.limit)) continue;
        const mayRecover = (error.status === 401 || error.status === 403) && attempts.signIn++ < MAX_SIGN_INS;
        if (!mayRecover || !(await this.authenticator?.recover(error, credential, call, attempts.signIn))) throw error;
      }
    }
  }

  private async sendOnce(call: Call, credential: HttpHeaders): Promise<Reply> {
    const { target } = this.settings;
    const lease = target.kind === 'binary' ? await this.context.binaries.lease(target.recipe) : undefined;
    try {
      const session = await this.sessions.get(call, credential, lease);
      this.catalogue.facts = session.facts;
      if (call.method === 'resources/subscribe' || call.method === 'resources/unsubscribe')
        return await session.follow(call, credential);
      const tool =
        this.mirrorsArguments &&
        call.method === 'tools/call' &&
        this.catalogue.tools.get(call.params.string('name') ?? '');
      const mirrored = tool
        ? { ...call, headers: { ...call.headers, ...parameterHeaders(tool.text, call.params) } }
        : call;
      return await session.request(mirrored, credential).catch((error: unknown) => {
        if (error instanceof SessionLost) session.retire();
        throw error;
      });
    } finally {
      lease?.release();
    }
  }

  private handle(url: URL): ServiceHandle {
    const direct = (method: string, params: object, headers: Exchange['headers'] = {}): Promise<Reply> =>
      this.sendOnce(ownCall(method, params), headers);
    const handle: ServiceHandle = {
      settings: this.settings,
      url,
      secrets: () => this.secrets(),
      probe: () =>
        direct('tools/list', {}).then(
          () => undefined,
          (error: unknown) => {
            if (error instanceof HttpRefusal) return error;
            if (error instanceof SessionLost) return undefined;
            throw error;
          },
        ),
      callTool: (name, args, headers) => direct('tools/call', { name, arguments: args }, headers),
      changed: () => {
        this.context.core.events.changed('connections');
        if (this.authenticator) this.context.payments.signInChanged(handle, this.authenticator);
      },
    };
    return handle;
  }
}
