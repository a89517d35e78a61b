import type { HttpHeaders } from '../protocol/exchange.ts';
import type { AuditEntry } from '../storage/audit/event.ts';

/** Who calls: a key, a paired OAuth client, a bridge's client, or the person. */
export interface Principal {
  /** Stable and unique. An MCP session belongs to it. */
  readonly id: string;
  /** As the audit log names it. */
  readonly name: string;
  readonly authType: 'apikey' | 'oauth' | 'oidc' | 'bridge' | 'local';
  readonly email?: string;
  /** Always current: a change applies to open sessions. */
  readonly scopes: readonly string[];
  /** Whether it is offered just a search tool and a call tool. */
  readonly compactTools: boolean;
  /** Aborts when the credential is revoked or expires. */
  readonly revoked: AbortSignal;
}

/** The fields of an audit event that say who acted. */
export function whoIs({ name, email, authType }: Principal): Partial<AuditEntry> {
  const api_key_name = authType === 'apikey' ? name : undefined;
  return { user_subject: name, user_email: email, auth_type: authType, api_key_name };
}

export interface Tool {
  /** The service's own name. */
  name: string;
  /** The definition as the service sent it, in JSON. */
  text: string;
  readOnly: boolean;
}

/** A connection, as access rules know it. */
export interface ConnectionRef {
  readonly id: string;
  readonly name: string;
}

/** What the relay asks before it lists or sends anything. All but `confirm` run for every call, and do no I/O. */
export interface AccessRules {
  /** Whether any scope reaches into the connection. */
  mayReach(principal: Principal, connection: ConnectionRef): boolean;
  /** Resources, prompts and completions. */
  mayRead(principal: Principal, connection: ConnectionRef): boolean;
  /** Whether the scopes allow every tool of the connection, so that a definition need not be known. */
  mayUseAll(principal: Principal, connection: ConnectionRef): boolean;
  /** Whether the tool is listed: within the scopes, not off and not held. */
  maySee(principal: Principal, connection: ConnectionRef, tool: Tool): boolean;
  /**
   * Throws unless the call is allowed; `tool.text` is empty for a tool that the service has not listed.
   * Returns a promise only where the person must be asked.
   */
  confirm(
    principal: Principal,
    connection: ConnectionRef,
    tool: Tool,
    call: { arguments: string | undefined; readonly signal: AbortSignal },
  ): Promise<void> | undefined;
  /** Counts a request against the principal's rate limit, or throws `rate_limited`. */
  spend(principal: Principal): void;
  /** RateLimit-* and X-RateLimit-* as they stand; none without a limit. */
  quotaHeaders(principal: Principal): HttpHeaders | undefined;
  /** The service listed its tools: pins new definitions and notes changed ones. */
  observe(connection: ConnectionRef, tools: readonly Tool[]): void;
  /** A connection was removed. */
  forget(connection: ConnectionRef): void;
  /** Fires when scopes, policies or holds change, so that clients can be told to list again. */
  onChange(listener: () => void): void;
  /** The principal of a bridge, by its `--client`. */
  bridge(clientId: string): Principal;
  /** A bridge's session ended, so its client was last seen now. */
  bridgeLeft(principal: Principal): void;
  /** The person, at the command line or in the app: every scope. */
  readonly person: Principal;
}
