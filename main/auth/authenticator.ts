import type { ErrorFields } from '../protocol/errors.ts';
import type { Exchange, HttpHeaders, HttpRefusal, Interceptor, Reply } from '../protocol/exchange.ts';
import type { StoredSignIn } from '../protocol/stored-sign-in.ts';
import type { ConnectionSecrets, ConnectionSettings } from '../storage/settings/connection.ts';

export interface AuthStatus {
  /** `none`: the service has not asked for a sign-in. */
  state: 'none' | 'signed-out' | 'signing-in' | 'signed-in';
  method?: string;
  account?: string;
  /** Something to tell the person about a sign-in that succeeded. */
  note?: string;
  /** The person signed out, or denied or ignored a tab, and has not asked to sign in since. */
  declined?: boolean;
  /** Without a grant: those that a sign-in would ask for. */
  requestedScopes: string[];
  grantedScopes: string[];
  /** `required` ones are asked for whatever the person chooses. */
  availableScopes: { name: string; meaning?: string; required?: boolean }[];
  /** Whether the token is renewed without the person. */
  renews?: boolean;
  /** The exact redirect URI of a browser sign-in, for services that must approve it. */
  redirectUri?: string;
  expiresAt?: string;
  /** While signing in: where the person consents, and the code to type there if there is one. */
  prompt?: SignInPrompt;
  /** Why the last sign-in or renewal failed. */
  problem?: ErrorFields;
}

export interface SignInPrompt {
  url: string;
  userCode?: string;
  /** What to do if the provider's page refuses. */
  hint?: string;
}

export interface LoginRequest {
  scopes?: string[];
  /** False where the caller shows or follows the link itself. */
  openBrowser: boolean;
  onPrompt?: (prompt: SignInPrompt) => void;
  /** Gives up a sign-in that is under way, and starts anew. Whoever waited for that one waits for this. */
  again?: boolean;
  /** Aborts when the caller stops waiting. The sign-in goes on, but the next request starts it anew. */
  signal?: AbortSignal;
}

/** What a sign-in or payment method knows of its connection. A changed connection gets a new one. */
export interface ServiceHandle {
  readonly settings: ConnectionSettings;
  /** The MCP endpoint. */
  readonly url: URL;
  /** Throws `vault_locked` if they cannot be read. */
  secrets(): ConnectionSecrets;
  /** Asks the service for its tools with no credential of the authenticator's, and returns its refusal if it refuses. */
  probe(): Promise<HttpRefusal | undefined>;
  /** Calls a tool past the authenticator and the interceptors. Throws `HttpRefusal` or `GatehouseError`. */
  callTool(name: string, args: object, headers?: HttpHeaders): Promise<Reply>;
  /** To be called whenever the authenticator's status changes. */
  changed(): void;
  /** Writes a line to the connection's log. */
  log(text: string): void;
}

/** Signs one connection in and keeps it so. Failures are `GatehouseError`s. */
export interface Authenticator {
  status(): AuthStatus;
  /** The credential for a request. With a good token at hand this must not be a promise: every call passes here. */
  credential(exchange: Exchange): HttpHeaders | Promise<HttpHeaders>;
  /**
   * The service answered 401 or 403 to a request that carried `sent`; `attempt` counts from 1 for each request.
   * Resolves true to have it sent again, or false to pass the service's refusal on.
   */
  recover(refusal: HttpRefusal, sent: HttpHeaders, exchange: Exchange, attempt: number): Promise<boolean>;
  /** For services that refuse inside a JSON-RPC reply. */
  intercept?: Interceptor;
  /** The person asked to sign in. Joins a sign-in that is under way, and resolves when it has succeeded. */
  login(request: LoginRequest): Promise<void>;
  cancelLogin(): void;
  /** Offers a sign-in of mcp-remote's, to be used in place of a tab. The same one is taken only once. */
  takeOver?(signIn: StoredSignIn): void;
  /** Forgets a sign-in that was taken over, without revoking it. False if the grant is not such a one. */
  releaseTakeOver?(): boolean;
  /** Asks the service which scopes it offers, so that `status` has them before any consent. */
  explore?(): Promise<void>;
  /** Forgets the grant, and revokes it where the provider can. */
  logout(): Promise<void>;
  close(): void;
}
