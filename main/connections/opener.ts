import { setTimeout as sleep } from 'node:timers/promises';
import { pathToFileURL } from 'node:url';
import type { BinaryEndpoint, BinaryLease } from '../binaries/endpoint.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { HttpRefusal, type HttpHeaders } from '../protocol/exchange.ts';
import { rawItems, RawObject } from '../protocol/raw-json.ts';
import type { LogFile } from '../storage/log-file.ts';
import type { ConnectionSecrets, ConnectionSettings } from '../storage/settings/connection.ts';
import type { Core } from '../system/core.ts';
import { beginBare, shakeHands } from './handshake.ts';
import type { Call } from './peer.ts';
import type { Session } from './session.ts';
import { HttpEndpoint } from './transports/http-endpoint.ts';
import { HttpTransport } from './transports/http.ts';
import { SseTransport } from './transports/sse.ts';
import { StdioTransport } from './transports/stdio.ts';
import { SessionLost } from './transports/transport.ts';

const RESTART_MS = { first: 100, longest: 5000 };
const STABLE_MS = 10_000;
/** A local server may have to download itself first. */
const OPENING_SECONDS = { http: 60, stdio: 600 };

type Endpoint<Transport> = Extract<BinaryEndpoint, { transport: Transport }>;

function isWrongTransport(error: unknown): boolean {
  return error instanceof HttpRefusal && [400, 404, 405].includes(error.status);
}

/** Starts or reaches a connection's service for a new session, and remembers what worked. */
export class Opener {
  /** Of the latest session, unless that failed to open. */
  era?: 'modern' | 'legacy';
  private crashes = 0;

  constructor(
    private readonly core: Core,
    private readonly settings: ConnectionSettings,
    private readonly secrets: () => ConnectionSecrets,
    private readonly log: LogFile,
  ) {}

  /** No call has been sent while this runs, so its failures never leave an outcome unknown. */
  async open(session: Session, call: Call, credential: HttpHeaders, lease?: BinaryLease): Promise<void> {
    const { name } = this.settings;
    const endpoint = lease?.endpoint ?? this.endpoint();
    const stdio = endpoint.transport === 'stdio';
    const next = stdio ? `Read its log with \`gatehouse logs ${name}\`.` : undefined;
    const seconds = OPENING_SECONDS[stdio ? 'stdio' : 'http'];
    let timer: NodeJS.Timeout | undefined;
    const late = new Promise<never>((_, reject) => {
      const error = (): Error =>
        new GatehouseError('service_unreachable', `${name} did not start a session in ${seconds} s.`, { next });
      timer = setTimeout(() => reject(error()), seconds * 1000).unref();
    });
    const connect = async (): Promise<void> => {
      const rootUri = lease?.scopedByRoot ? await this.rootOf(call) : undefined;
      await (stdio ? this.start(session, endpoint, rootUri) : this.reach(session, endpoint, credential, rootUri));
    };
    try {
      await Promise.race([connect(), late]);
      this.era = session.modern ? 'modern' : 'legacy';
    } catch (error) {
      this.era = undefined;
      const cutOff = error instanceof GatehouseError && error.code === 'outcome_unknown';
      if (stdio && (cutOff || error instanceof SessionLost))
        throw new GatehouseError('service_crashed', `${name} ended as it started.`, { next });
      if (cutOff) throw new GatehouseError('service_unreachable', `${name} hung up as the session opened.`);
      if (error instanceof HttpRefusal && error.status >= 500)
        throw new GatehouseError('service_unreachable', `${name} answered HTTP ${error.status} as the session opened.`);
      throw error;
    } finally {
      clearTimeout(timer);
    }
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

  private async start(session: Session, endpoint: Endpoint<'stdio'>, rootUri?: string): Promise<void> {
    const { target, era } = this.settings;
    if (this.crashes > 0) await sleep(Math.min(RESTART_MS.first * 2 ** this.crashes, RESTART_MS.longest));
    const cwd = target.kind === 'local' ? target.cwd : undefined;
    const child = await this.core.children.start({ ...endpoint, cwd, log: this.log, stdio: true });
    const started = performance.now();
    void child.exited.then(
      () => (this.crashes = session.closed || performance.now() - started > STABLE_MS ? 0 : this.crashes + 1),
    );
    session.attach(new StdioTransport(child, this.log, session.transportEvents), {});
    // `initialize` goes first, as waiting on the silence of a legacy server would slow every start.
    await shakeHands(session, { first: era ?? 'legacy', mayBeModern: era !== 'legacy', rootUri });
  }

  private async reach(
    session: Session,
    { url: address, headers, socketPath, transport: first }: Endpoint<'http' | 'sse'>,
    credential: HttpHeaders,
    rootUri?: string,
  ): Promise<void> {
    const { target, era } = this.settings;
    const remote = target.kind === 'remote' ? target : undefined;
    const url = new URL(address);
    const route = { ...remote?.network, socketPath };
    const endpoint = new HttpEndpoint(url, headers, () => this.core.network.dispatcher(url, route), route.cookies);
    const attach = (transport: 'http' | 'sse'): void =>
      session.attach(
        new (transport === 'sse' ? SseTransport : HttpTransport)(endpoint, session.transportEvents),
        credential,
      );
    const attempt = async (transport: 'http' | 'sse'): Promise<void> => {
      attach(transport);
      const mayBeModern = transport === 'http' && era !== 'legacy' && rootUri === undefined;
      await shakeHands(session, { first: this.era ?? 'modern', mayBeModern, rootUri });
    };
    try {
      await attempt(first);
    } catch (error) {
      if (!remote?.transport.endsWith('first') || !isWrongTransport(error)) throw error;
      await attempt(first === 'http' ? 'sse' : 'http').catch(async (second: unknown) => {
        if (second instanceof HttpRefusal && second.status === 401) throw second;
        attach('http');
        if (!(await beginBare(session).catch(() => false))) throw error;
      });
    }
  }

  private async rootOf({ peer, listener, signal }: Call): Promise<string | undefined> {
    const asked = listener ?? peer.listener(this.settings.name);
    const answer = peer.capabilities.has('roots')
      ? await asked.ask({ method: 'roots/list', params: RawObject.of({}) }, signal)
      : undefined;
    const root = RawObject.parse(rawItems(answer?.object('result').raw('roots'))[0]).string('uri');
    return root ?? (peer.folder && pathToFileURL(peer.folder).href);
  }
}
