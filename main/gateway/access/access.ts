import type { EventEmitter } from 'node:events';
import { GatehouseError, messageOf } from '../../protocol/errors.ts';
import type { HttpHeaders } from '../../protocol/exchange.ts';
import type { Core } from '../../system/core.ts';
import type { AccessRules, ConnectionRef, Principal, Tool } from '../principal.ts';
import { Clients } from './clients.ts';
import { Holder, type Admission } from './holder.ts';
import { Issuer } from './issuer.ts';
import { Keys } from './keys.ts';
import { Policies } from './policies.ts';
import { PortalSessions } from './portal-sessions.ts';
import { Presence } from './presence.ts';
import { Quotas } from './quotas.ts';
import { coversTool, reachOf } from './scopes.ts';
import { openAccessFile, type AccessFile } from './store.ts';
import { Strangers } from './strangers.ts';
import { hashToken } from './tokens.ts';
import { Trial } from './trial.ts';

type Call = Parameters<AccessRules['confirm']>[3];

/** Under the minute after which most clients give up, so that the agent learns why. */
export const ASK_MS = 55_000;
const SHOWN_ARGUMENTS = 20_000;
const SAVE_SEEN_MS = 30_000;

function holderOf(principal: Principal): Holder | undefined {
  if (principal instanceof Holder) return principal;
  return principal instanceof Trial ? principal.holder : undefined;
}

/** Who may do what. */
export class Access implements AccessRules {
  readonly person: Principal = new Holder(
    { id: 'person', name: 'owner', authType: 'local' },
    { scopes: ['use:*', 'audit', 'admin'], compact_tools: false },
  );
  readonly keys: Keys;
  readonly clients: Clients;
  readonly policies: Policies;
  readonly issuer: Issuer;
  readonly portal = new PortalSessions();
  readonly presence = new Presence(() => this.announceUse());
  readonly strangers: Strangers;
  private readonly quotas = new Quotas();
  private readonly file: AccessFile;
  private readonly listeners: (() => void)[] = [];
  private pendingSave?: NodeJS.Timeout;

  constructor(private readonly core: Core) {
    const changed = (): void => {
      for (const listener of this.listeners) listener();
    };
    this.file = openAccessFile(core.home);
    this.keys = new Keys(this.file, changed);
    this.clients = new Clients(this.file, changed);
    this.policies = new Policies(core, this.file, changed);
    this.issuer = new Issuer(core, this.file);
    this.strangers = new Strangers(core.audit);
  }

  /** Looks up a key, a token from our OAuth server, or the issuer's JWT. It may have run out: see `admit`. */
  identify(credential: string): Admission | undefined | Promise<Admission | undefined> {
    if (credential.includes('.')) return this.issuer.identify(credential);
    const hash = hashToken(credential);
    return this.keys.identify(hash) ?? this.clients.identify(hash);
  }

  /** Whether the credential is still good. If so, its holder counts as connected for as long as the socket is. */
  admit({ holder, expires = Infinity }: Admission, socket: EventEmitter & { destroyed: boolean }): boolean {
    if (!holder.valid || expires <= Date.now()) return false;
    this.see(holder);
    if (!socket.destroyed) this.presence.attach(holder, socket);
    return true;
  }

  /** The principal as it tries a tool, for which the scope admin is enough. */
  trial(principal: Principal): Principal {
    return principal instanceof Holder ? new Trial(principal) : principal;
  }

  bridge(clientId: string): Principal {
    this.core.events.changed('access');
    return this.see(this.clients.bridge(clientId));
  }

  bridgeLeft(principal: Principal): void {
    if (principal instanceof Holder) this.see(principal);
  }

  mayReach(principal: Principal, connection: ConnectionRef): boolean {
    const reach = reachOf(principal.scopes, connection.name);
    return reach.read || reach.tools.length > 0;
  }

  mayRead(principal: Principal, connection: ConnectionRef): boolean {
    return reachOf(principal.scopes, connection.name).read;
  }

  mayUseAll(principal: Principal, connection: ConnectionRef): boolean {
    return reachOf(principal.scopes, connection.name).all;
  }

  maySee(principal: Principal, connection: ConnectionRef, tool: Tool): boolean {
    return (
      coversTool(reachOf(principal.scopes, connection.name), tool) &&
      this.policies.of(connection, tool) !== 'off' &&
      !this.policies.isHeld(connection, tool)
    );
  }

  confirm(principal: Principal, connection: ConnectionRef, tool: Tool, call: Call): Promise<void> | undefined {
    this.check(principal, connection, tool);
    return this.policies.of(connection, tool) === 'ask' ? this.ask(principal, connection, tool, call) : undefined;
  }

  spend(principal: Principal): void {
    const holder = holderOf(principal);
    if (holder) this.quotas.spend(this.see(holder));
  }

  quotaHeaders(principal: Principal): HttpHeaders | undefined {
    const holder = holderOf(principal);
    return holder && this.quotas.headers(holder);
  }

  observe(connection: ConnectionRef, tools: readonly Tool[]): void {
    this.policies.observe(connection, tools);
  }

  forget(connection: ConnectionRef): void {
    this.policies.forget(connection);
  }

  onChange(listener: () => void): void {
    this.listeners.push(listener);
  }

  close(): void {
    this.strangers.endPeriod();
    if (this.pendingSave) this.saveSeen();
  }

  private check(principal: Principal, connection: ConnectionRef, tool: Tool): void {
    if (this.maySee(principal, connection, tool)) return;
    const what = `${tool.name} of ${connection.name}`;
    if (!coversTool(reachOf(principal.scopes, connection.name), tool)) {
      throw new GatehouseError('forbidden', `The scopes of ${principal.name} do not allow ${what}.`, {
        next: `Ask the person to give this client the scope use:${connection.name}/${tool.name} in Gatehouse.`,
      });
    }
    throw this.policies.of(connection, tool) === 'off'
      ? new GatehouseError('tool_off', `The person turned ${what} off.`)
      : new GatehouseError('tool_held', `The definition of ${what} changed, and is held until it is approved.`);
  }

  private async ask(principal: Principal, connection: ConnectionRef, tool: Tool, call: Call): Promise<void> {
    const { approvals, redactor } = this.core;
    const what = `${tool.name} of ${connection.name}`;
    if (!approvals.attended) {
      throw new GatehouseError('call_unanswered', `${what} needs approval, and neither the app nor a portal is open.`);
    }
    // Only what the vault holds is hidden: the person must see what they approve.
    const text = redactor.known(call.arguments ?? '{}');
    const hidden = text.length - SHOWN_ARGUMENTS;
    const shown = hidden > 0 ? `${text.slice(0, SHOWN_ARGUMENTS)}… (${hidden} more characters are not shown)` : text;
    const details = [
      { label: 'Client', value: principal.name },
      { label: 'Connection', value: connection.name },
      { label: 'Tool', value: tool.name },
      { label: 'Arguments', value: shown },
    ];
    const { outcome } = await approvals.ask(
      { kind: 'tool', title: `${principal.name} wants to call ${what}`, details },
      { timeoutMs: ASK_MS, signal: AbortSignal.any([call.signal, principal.revoked]) },
    );
    if (principal.revoked.aborted) throw new GatehouseError('unauthorized', 'The credential was revoked or expired.');
    if (call.signal.aborted) throw new GatehouseError('cancelled', 'The call was cancelled before it was approved.');
    // Scopes and policies may have changed during the wait.
    this.check(principal, connection, tool);
    if (outcome === 'denied') throw new GatehouseError('call_denied', `The person refused the call to ${what}.`);
    if (outcome !== 'approved') throw new GatehouseError('call_unanswered', `Nobody approved the call to ${what}.`);
  }

  /** Notes a use in memory. It reaches the disk later, away from the call's path. */
  private see(holder: Holder): Holder {
    holder.seen = Date.now();
    this.pendingSave ??= setTimeout(() => this.saveSeen(), SAVE_SEEN_MS).unref();
    return holder;
  }

  private saveSeen(): void {
    clearTimeout(this.pendingSave);
    this.pendingSave = undefined;
    try {
      this.file.update((draft) => {
        for (const key of draft.keys) key.last_used_at = this.keys.lastUse(key);
        draft.clients = this.clients.current();
      });
    } catch (error) {
      this.core.log.write(`The times of last use were not stored: ${messageOf(error)}`);
    }
    this.announceUse();
  }

  private announceUse(): void {
    this.core.events.changed('keys');
    this.core.events.changed('access');
  }
}
