import type { BinaryLease } from '../binaries/endpoint.ts';
import { isListMethod, META, TASKS_EXTENSION } from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import type { HttpHeaders } from '../protocol/exchange.ts';
import type { ConnectionSettings } from '../storage/settings/connection.ts';
import type { Opener } from './opener.ts';
import { cancelled, SELF, type Call, type Peer } from './peer.ts';
import { Session, type SessionEvents } from './session.ts';

interface Slot {
  session: Session;
  /** Until the session is open. */
  opening?: Promise<Session>;
  idle: NodeJS.Timeout;
  generation?: number;
}

export interface SessionsEvents extends SessionEvents {
  /** A local server has started for a call, and may be another version than the one whose lists are stored. */
  onStarted(peer: Peer): void;
  onPingDue(peer: Peer): void;
}

/** Whether a process could answer this request with messages that do not say which client they are for. */
function needsOwnProcess({ method, params, peer }: Call): boolean {
  return (
    peer.logLevel !== undefined ||
    method.startsWith('tasks/') ||
    params.has('task') ||
    params.object('_meta').has(META.logLevel)
  );
}

/** The open sessions of one connection: who shares one, and when it ends. */
export class Sessions {
  /** By their owner. The one that clients share is SELF's. */
  private readonly slots = new Map<Peer, Slot>();
  /** The clients that have read a list, and so want to hear of its changes. */
  private readonly watchers = new Set<Peer>();
  private closed = false;

  constructor(
    private readonly settings: ConnectionSettings,
    private readonly opener: Opener,
    private readonly idleSeconds: () => number,
    private readonly events: SessionsEvents,
  ) {}

  get size(): number {
    return this.slots.size;
  }

  /** A sign-up by tool calls belongs to the session that made them, so every caller must use that one. */
  private get holdsSignIn(): boolean {
    return this.settings.auth.method === 'signup';
  }

  /** The session that serves this client alone. */
  own(peer: Peer): Session | undefined {
    return peer === SELF ? undefined : this.slots.get(peer)?.session;
  }

  /** Whether a list for this client needs no new session. */
  isOpenFor(peer: Peer): boolean {
    return this.slots.has(peer) || (this.mayShare(peer) && this.slots.has(SELF));
  }

  watch(peer: Peer): void {
    if (peer !== SELF && !peer.gone) this.watchers.add(peer);
  }

  get(call: Call, credential: HttpHeaders, lease?: BinaryLease): Session | Promise<Session> {
    const { peer } = call;
    if (peer.gone || call.hooks.cancelled) throw cancelled();
    const listing = isListMethod(call.method);
    const stdio = this.settings.target.kind === 'local' || lease?.endpoint.transport === 'stdio';
    let owner = peer;
    if (this.holdsSignIn) owner = SELF;
    else if (!this.slots.has(peer) && this.mayShare(peer) && !lease?.scopedByRoot) {
      // A process is costly, so clients share one where they can. An HTTP session is cheap, so only lists share one.
      if (listing || (stdio && !needsOwnProcess(call))) owner = SELF;
      else if (stdio) this.leaveShared(peer);
    }
    let slot = this.slots.get(owner);
    if (slot && slot.generation !== lease?.generation) {
      void slot.session.close();
      slot = undefined;
    }
    if (!slot) {
      slot = this.open(owner, call, credential, lease);
      if (stdio && !listing)
        void slot.opening?.then(
          () => this.events.onStarted(owner),
          () => undefined,
        );
    }
    slot.idle.refresh();
    if (!listing && call.method !== 'ping') {
      slot.session.used = true;
      slot.session.audience.join(peer);
    }
    return slot.opening ? this.waitFor(slot.opening, call) : slot.session;
  }

  release(peer: Peer): void {
    this.watchers.delete(peer);
    this.slots.get(SELF)?.session.audience.leave(peer);
    void this.own(peer)?.close();
  }

  async closeAll(forGood = false): Promise<void> {
    this.closed ||= forGood;
    await Promise.all([...this.slots.values()].map(({ session }) => session.close()));
  }

  /** A legacy session is opened for one set of capabilities. A modern process is told them with each request. */
  private mayShare({ profile, capabilities }: Peer): boolean {
    if (!profile) return true;
    const modern = this.settings.target.kind === 'local' && this.opener.era === 'modern';
    return modern && !capabilities.object('extensions').has(TASKS_EXTENSION);
  }

  /** A client that alone has used the shared process keeps it, and with it whatever its calls have built up. */
  private leaveShared(peer: Peer): void {
    const slot = this.slots.get(SELF);
    if (!slot) return;
    const { session } = slot;
    if (session.audience.sole === peer || !session.used) {
      this.slots.delete(SELF);
      this.slots.set((session.owner = peer), slot);
    } else if (session.audience.leave(peer)) {
      peer.subscriptionsLost(this.settings.name);
    }
  }

  /** The session goes on opening for the next caller, if this one gives up. */
  private waitFor(opening: Promise<Session>, { hooks, method }: Call): Promise<Session> {
    const { name, timeout } = this.settings;
    let timer: NodeJS.Timeout | undefined;
    return new Promise<Session>((resolve, reject) => {
      opening.then(resolve, reject);
      hooks.cancel = () => reject(cancelled());
      if (!timeout || isListMethod(method)) return;
      const late = `${name} was not ready in ${timeout} s, and the request was not sent.`;
      const error = (): Error => new GatehouseError('timed_out', late, { next: 'Try again.', retryable: true });
      timer = setTimeout(() => reject(error()), timeout * 1000);
    }).finally(() => clearTimeout(timer));
  }

  private open(owner: Peer, call: Call, credential: HttpHeaders, lease?: BinaryLease): Slot {
    const { name, target, timeout } = this.settings;
    if (this.closed) throw new GatehouseError('service_unreachable', `${name} was changed or removed.`);
    const pingSeconds = target.kind === 'remote' ? target.network.pingInterval : undefined;
    const ping = (): void => void ((owner !== SELF || this.watchers.size > 0) && this.events.onPingDue(owner));
    const pings = pingSeconds ? setInterval(ping, pingSeconds * 1000).unref() : undefined;
    const onClose = (): void => {
      clearTimeout(idle);
      clearInterval(pings);
      if (this.slots.get(session.owner) === slot) this.slots.delete(session.owner);
      this.events.onClose();
    };
    const session = new Session(owner, name, { ...this.events, onClose }, timeout);
    const onIdle = (): void => void (slot.opening || this.isWanted(session) ? idle.refresh() : session.close());
    const idle = setTimeout(onIdle, this.idleSeconds() * 1000).unref();
    const slot: Slot = { session, idle, generation: lease?.generation };
    this.slots.set(owner, slot);
    slot.opening = this.opener.open(session, call, credential, lease).then(
      () => {
        slot.opening = undefined;
        return session;
      },
      (error: unknown) => {
        void session.close();
        throw error;
      },
    );
    return slot;
  }

  /** A local server stops when idle. A remote session lasts as long as its client, as it would without us. */
  private isWanted(session: Session): boolean {
    if (session.isBusy || this.holdsSignIn) return true;
    return this.settings.target.kind === 'remote' && (session.owner !== SELF || this.watchers.size > 0);
  }
}
