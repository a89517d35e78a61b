import type { Auth } from '../auth/auth.ts';
import type { Authenticator, LoginRequest, ServiceHandle } from '../auth/authenticator.ts';
import type { BinarySource } from '../binaries/endpoint.ts';
import type { Payments } from '../payments/payments.ts';
import { LISTS, MODERN, parameterHeaders, type ListMethod } from '../protocol/eras.ts';
import { GatehouseError, messageOf } from '../protocol/errors.ts';
import {
  HttpRefusal,
  type Exchange,
  type HttpHeaders,
  type Interceptor,
  type Reply,
  type Send,
} from '../protocol/exchange.ts';
import { errorCodeOf } from '../protocol/message.ts';
import type { LogFile } from '../storage/log-file.ts';
import { vaultKey, type ConnectionSecrets, type ConnectionSettings } from '../storage/settings/connection.ts';
import type { Core } from '../system/core.ts';
import { openLog } from '../system/logs.ts';
import { Catalogue, type Item } from './catalogue.ts';
import { addressOf, hasSecrets } from './drafts.ts';
import { Lists } from './lists.ts';
import { Opener } from './opener.ts';
import { ownCall, type Call } from './peer.ts';
import { explain } from './refusals.ts';
import { Sessions } from './sessions.ts';
import { Throttle } from './throttle.ts';
import { SessionLost } from './transports/transport.ts';
import type { ConnectionState, ConnectionView } from './view.ts';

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

/** One configured service: its state, its credential, and when a request may be sent again. */
export class Connection {
  readonly id: string;
  readonly name: string;
  readonly log: LogFile;
  readonly catalogue: Catalogue;
  readonly sessions: Sessions;
  readonly lists: Lists;
  readonly authenticator?: Authenticator;
  private readonly interceptors: Interceptor[] = [];
  private readonly throttle: Throttle;
  private problem?: GatehouseError;
  private reached = false;

  constructor(
    readonly settings: ConnectionSettings,
    private readonly context: ConnectionContext,
  ) {
    const { core, auth, payments } = context;
    this.id = settings.id;
    this.name = settings.name;
    this.log = openLog(core, settings.id);
    this.catalogue = new Catalogue(core.home, settings.id, (error) => core.log.write(messageOf(error)));
    const changed = (): void => core.events.changed('connections');
    this.throttle = new Throttle(settings.name, changed);
    this.lists = new Lists(this, {
      onTools: () => context.onTools(this),
      onChanged: (notification) => context.onListChanged(this, notification),
      onFetched: changed,
    });
    const opener = new Opener(core, settings, () => this.secrets(), this.log);
    this.sessions = new Sessions(settings, opener, () => core.settings.value.idleTimeout, {
      onListChanged: (notification, session) => this.lists.changed(notification, session),
      onLog: (text) => this.log.write(text),
      onClose: changed,
      onStarted: (peer) => void this.lists.fetch('tools/list', peer).listing.catch(() => undefined),
      onPingDue: (peer) => void this.request(ownCall('ping', {}, peer)).catch(() => undefined),
    });
    if (settings.target.kind !== 'remote') return;
    const handle = this.handle(new URL(settings.target.url));
    this.authenticator = payments.authenticatorFor(handle) ?? auth.authenticatorFor(handle);
    this.interceptors = [
      payments.interceptorFor(handle),
      this.authenticator?.intercept?.bind(this.authenticator),
    ].filter((one) => one !== undefined);
  }

  /** Whether its last attempt failed for a reason that would fail the next one too. */
  get isFailing(): boolean {
    return this.problem !== undefined;
  }

  get mirrorsArguments(): boolean {
    return this.settings.target.kind === 'remote' && this.catalogue.facts?.protocolVersion === MODERN;
  }

  /** Whether the service has said that it does not offer this. */
  lacks(capability: string): boolean {
    return this.reached && !this.catalogue.facts?.capabilities[capability];
  }

  secrets(): ConnectionSecrets {
    const { vault } = this.context.core;
    const key = vaultKey(this.id, 'secrets');
    // A vault that cannot be read at all does not say whether it holds anything for us.
    if (vault.unreadable && !hasSecrets(this.settings)) return {};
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
    if (state === 'idle' && this.lists.isFetching) state = 'connecting';
    if (this.problem) state = 'failed';
    if (auth?.state === 'signed-out') state = 'needs-sign-in';
    if (auth?.state === 'signing-in') state = 'signing-in';
    return {
      name: this.name,
      state: settings.enabled ? state : 'disabled',
      address: addressOf(settings),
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
        (call.method === 'tools/list' && !['sign_in_required', 'rate_limited', 'cancelled'].includes(error.code))
      )
        this.settle(error);
      throw error;
    }
  }

  async list(method: ListMethod): Promise<Item[]> {
    return (await this.lists.fetch(method).listing).items;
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

  /** Sends again only what the service provably refused. */
  private async send(call: Call): Promise<Reply> {
    const { vault } = this.context.core;
    if (vault.status.state === 'opening' && vault.isLocked(vaultKey(this.id, 'secrets'))) await vault.ready;
    const attempts = { session: 0, signIn: 0, headers: 0 };
    const turn = this.throttle.turn();
    for (;;) {
      await turn.wait();
      try {
        const credential = (await this.authenticator?.credential(call)) ?? {};
        const answer = await this.sendOnce(call, credential).catch((error: unknown) => {
          if (error instanceof HttpRefusal || (error instanceof SessionLost && attempts.session++ < 2)) return error;
          throw error;
        });
        if (answer instanceof SessionLost || turn.absorbs(answer)) continue;
        if (answer instanceof HttpRefusal) {
          const mayRecover = (answer.status === 401 || answer.status === 403) && attempts.signIn++ < MAX_SIGN_INS;
          if (mayRecover && (await this.authenticator?.recover(answer, credential, call, attempts.signIn))) continue;
          throw answer;
        }
        // The tool's definition has changed which arguments its service wants as headers.
        const outdated = this.mirrorsArguments && call.method === 'tools/call' && errorCodeOf(answer.body) === -32020;
        if (!outdated || attempts.headers++ > 0) return answer;
        turn.end();
        await this.lists.fetch('tools/list', call.peer).listing;
      } finally {
        turn.end();
      }
    }
  }

  private async sendOnce(call: Call, credential: HttpHeaders): Promise<Reply> {
    const { target } = this.settings;
    const lease = target.kind === 'binary' ? await this.context.binaries.lease(target.recipe) : undefined;
    try {
      const session = await this.sessions.get(call, credential, lease);
      this.catalogue.learnFacts(session.facts);
      const tool =
        this.mirrorsArguments &&
        call.method === 'tools/call' &&
        this.catalogue.tools.get(call.params.string('name') ?? '');
      const mirrored = tool
        ? { ...call, headers: { ...call.headers, ...parameterHeaders(tool.text, call.params) } }
        : call;
      return await session.request(mirrored, credential);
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
      log: (text) => this.log.write(text),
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
