import { GatehouseError, messageOf } from '../../protocol/errors.ts';
import type { HttpHeaders } from '../../protocol/exchange.ts';
import type { Core } from '../../system/core.ts';
import type { AccessRules, ConnectionRef, Principal, Tool } from '../principal.ts';
import { Clients } from './clients.ts';
import { Holder } from './holder.ts';
import { Issuer } from './issuer.ts';
import { Keys } from './keys.ts';
import { Policies } from './policies.ts';
import { PortalSessions } from './portal-sessions.ts';
import { Quotas } from './quotas.ts';
import { coversTool, reachOf } from './scopes.ts';
import { openAccessFile, type AccessFile } from './store.ts';

type Call = Parameters<AccessRules['confirm']>[3];

/** Under the minute after which most clients give up, so that the agent learns why. */
const ASK_MS = 55_000;
const SHOWN_ARGUMENTS = 20_000;
const SAVE_SEEN_MS = 30_000;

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
  }

  /** The principal of a key, of a token from our OAuth server, or of the issuer's JWT. */
  identify(credential: string): Principal | undefined | Promise<Principal | undefined> {
    if (credential.includes('.')) return this.issuer.identify(credential);
    const holder = this.keys.identify(credential) ?? this.clients.identify(credential);
    return holder && this.see(holder);
  }

  bridge(clientId: string): Principal {
    this.core.events.changed('access');
    return this.see(this.clients.bridge(clientId));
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
      this.policies.of(connection, tool.name) !== 'off' &&
      !this.policies.isHeld(connection, tool.name)
    );
  }

  confirm(principal: Principal, connection: ConnectionRef, tool: Tool, call: Call): Promise<void> | undefined {
    this.check(principal, connection, tool);
    return this.policies.of(connection, tool.name) === 'ask' ? this.ask(principal, connection, tool, call) : undefined;
  }

  spend(principal: Principal): void {
    if (principal instanceof Holder) this.quotas.spend(this.see(principal));
  }

  quotaHeaders(principal: Principal): HttpHeaders | undefined {
    return principal instanceof Holder ? this.quotas.headers(principal) : undefined;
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
    throw this.policies.of(connection, tool.name) === 'off'
      ? new GatehouseError('tool_off', `The person turned ${what} off.`)
      : new GatehouseError('tool_held', `The definition of ${what} changed, and is held until it is approved.`);
  }

  private async ask(principal: Principal, connection: ConnectionRef, tool: Tool, call: Call): Promise<void> {
    const { approvals, redactor } = this.core;
    const what = `${tool.name} of ${connection.name}`;
    if (!approvals.attended) {
      throw new GatehouseError('call_unanswered', `${what} needs approval, and neither the app nor a portal is open.`);
    }
    const text = redactor.text(call.arguments ?? '{}');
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
    this.core.events.changed('keys');
    this.core.events.changed('access');
  }
}
