import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import type { BinaryEndpoint, BinaryLease } from '../binaries/endpoint.ts';
import { INPUT_CAPABILITIES } from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { HttpRefusal, type HttpHeaders } from '../protocol/exchange.ts';
import { rawItems, RawObject } from '../protocol/raw-json.ts';
import type { LogFile } from '../storage/log-file.ts';
import type { ConnectionSecrets, ConnectionSettings } from '../storage/settings/connection.ts';
import type { Core } from '../system/core.ts';
import type { Call, Peer } from './peer.ts';
import { Session, type SessionEvents } from './session.ts';
import { HttpTransport } from './transports/http.ts';
import { SseTransport } from './transports/sse.ts';
import { StdioTransport } from './transports/stdio.ts';

const RESTART_MS = { first: 100, longest: 5000 };
const STABLE_MS = 10_000;

/** The capabilities that let a service ask a client for something. */
export function profileOf(peer: Peer): string {
  return Object.values(INPUT_CAPABILITIES)
    .filter((name) => peer.capabilities.has(name))
    .join('+');
}

interface Slot {
  session: Session;
  ready: Promise<Session>;
  idle: NodeJS.Timeout;
  generation?: number;
}

/** The open sessions of one connection: who shares one, how one is opened, and when it ends. */
export class Sessions {
  private readonly slots = new Map<string, Slot>();
  private legacy = false;
  private crashes = 0;
  private closed = false;

  constructor(
    private readonly core: Core,
    private readonly settings: ConnectionSettings,
    private readonly secrets: () => ConnectionSecrets,
    private readonly log: LogFile,
    private readonly events: SessionEvents,
  ) {}

  get size(): number {
    return this.slots.size;
  }

  /** The session that a client's calls use, if it is open. */
  of(peer: Peer): Session | undefined {
    return (
      this.slots.get(peer.id) ??
      (this.settings.target.kind === 'local' && !profileOf(peer) ? this.slots.get('') : undefined)
    )?.session;
  }

  get(call: Call, credential: HttpHeaders, lease?: BinaryLease): Promise<Session> {
    const { peer } = call;
    const stdio = this.settings.target.kind === 'local' || lease?.endpoint.transport === 'stdio';
    // A process is costly, so clients share one unless it could have something to say to just one of them.
    // An HTTP session is cheap, so only lists share one.
    const shares = stdio
      ? !profileOf(peer) && !peer.logLevel
      : call.method.endsWith('/list') && call.method !== 'tasks/list' && !profileOf(peer);
    const key = shares && !this.slots.has(peer.id) && !lease?.scopedByRoot ? '' : peer.id;
    let slot = this.slots.get(key);
    if (slot && slot.generation !== lease?.generation) {
      void slot.session.close();
      slot = undefined;
    }
    slot ??= this.open(key, call, credential, lease);
    slot.idle.refresh();
    if ((key !== '' || !call.method.endsWith('/list')) && !slot.session.peers.has(peer))
      slot.session.peers.set(peer, new Set());
    return slot.ready;
  }

  release(peer: Peer): void {
    this.slots.get('')?.session.peers.delete(peer);
    void this.slots.get(peer.id)?.session.close();
  }

  async closeAll(forGood = false): Promise<void> {
    this.closed ||= forGood;
    await Promise.all([...this.slots.values()].map(({ session }) => session.close()));
  }

  private open(key: string, call: Call, credential: HttpHeaders, lease?: BinaryLease): Slot {
    if (this.closed) throw new GatehouseError('service_unreachable', `${this.settings.name} was changed or removed.`);
    const onClose = (): void => {
      clearTimeout(idle);
      if (this.slots.get(key)?.session === session) this.slots.delete(key);
      this.events.onClose();
    };
    const session = new Session(call.peer, this.settings.name, { ...this.events, onClose }, this.settings.timeout);
    const onIdle = (): void => void (session.isBusy ? idle.refresh() : session.close());
    const idle = setTimeout(onIdle, this.core.settings.value.idleTimeout * 1000).unref();
    const ready = this.connect(session, call, credential, lease).then(
      () => session,
      (error: unknown) => {
        void session.close();
        if (!(error instanceof GatehouseError) || error.code !== 'outcome_unknown') throw error;
        const { name, target } = this.settings;
        if (target.kind !== 'local')
          throw new GatehouseError('service_unreachable', `${name} hung up as the session opened.`);
        throw new GatehouseError('service_crashed', `${name} ended as it started.`, {
          next: `Read its log with \`gatehouse logs ${name}\`.`,
        });
      },
    );
    const slot = { session, ready, idle, generation: lease?.generation };
    this.slots.set(key, slot);
    return slot;
  }

  private endpoint(): BinaryEndpoint {
    const { target } = this.settings;
    const { url, args, env = {}, headers = {} } = this.secrets();
    if (target.kind === 'local') return { transport: 'stdio', command: target.command, args: args ?? target.args, env };
    if (target.kind === 'binary') throw new GatehouseError('internal_error', 'A binary needs a lease.');
    const lowerCase = Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
    const transport = target.transport.startsWith('sse') ? 'sse' : 'http';
    return { transport, url: url ?? target.url, socketPath: target.socketPath, headers: lowerCase };
  }

  private async connect(session: Session, call: Call, credential: HttpHeaders, lease?: BinaryLease): Promise<void> {
    const { target, era } = this.settings;
    const endpoint = lease?.endpoint ?? this.endpoint();
    const rootUri = lease?.scopedByRoot ? await this.rootOf(call) : undefined;
    if (endpoint.transport === 'stdio') {
      if (this.crashes > 0) await sleep(Math.min(RESTART_MS.first * 2 ** this.crashes, RESTART_MS.longest));
      const cwd = target.kind === 'local' ? target.cwd : undefined;
      const child = await this.core.children.start({ ...endpoint, cwd, log: this.log, stdio: true });
      if (session.closed) await child.stop();
      const started = performance.now();
      void child.exited.then(
        () => (this.crashes = session.closed || performance.now() - started > STABLE_MS ? 0 : this.crashes + 1),
      );
      session.attach(new StdioTransport(child, this.log, session.transportEvents));
      // Some legacy servers never answer a request that they do not know, so over stdio `initialize` goes first.
      if (era !== 'modern' && (await session.initialize({}, rootUri))) return;
      if (!(await session.discover({}))) await session.initialize({}, rootUri);
      return;
    }

    const url = new URL(endpoint.url);
    const route = { ...(target.kind === 'remote' && target.network), socketPath: endpoint.socketPath };
    const http = { url, headers: endpoint.headers, dispatcher: () => this.core.network.dispatcher(url, route) };
    const attempt = async (transport: 'http' | 'sse'): Promise<void> => {
      session.attach(new (transport === 'sse' ? SseTransport : HttpTransport)(http, session.transportEvents));
      const mayBeModern = transport === 'http' && era !== 'legacy' && !this.legacy && !lease?.scopedByRoot;
      if (mayBeModern && (await session.discover(credential))) return;
      this.legacy = false;
      await session.initialize(credential, rootUri);
      this.legacy = true;
    };
    await attempt(endpoint.transport).catch(async (error: unknown) => {
      const mayFallBack = target.kind === 'remote' && target.transport.endsWith('first');
      if (!mayFallBack || !(error instanceof HttpRefusal) || ![400, 404, 405].includes(error.status)) throw error;
      await attempt(endpoint.transport === 'http' ? 'sse' : 'http').catch((second: unknown) => {
        throw second instanceof HttpRefusal && second.status === 401 ? second : error;
      });
    });
  }

  private async rootOf({ peer, listener }: Call): Promise<string | undefined> {
    const asked = listener ?? peer.listener(this.settings.name);
    const answer = peer.capabilities.has('roots')
      ? await asked.ask({ method: 'roots/list', params: RawObject.of({}) })
      : undefined;
    const root = RawObject.parse(rawItems(answer?.object('result').raw('roots'))[0]).string('uri');
    return root ?? (peer.folder && pathToFileURL(peer.folder).href);
  }
}
