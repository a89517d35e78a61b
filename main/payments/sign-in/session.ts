import type { AuthStatus, LoginRequest, ServiceHandle, SignInPrompt } from '../../auth/authenticator.ts';
import { GatehouseError, type ErrorFields } from '../../protocol/errors.ts';
import { HttpRefusal, type HttpHeaders } from '../../protocol/exchange.ts';
import { vaultKey } from '../../storage/settings/connection.ts';
import type { Core } from '../../system/core.ts';
import { answerOf } from '../replies.ts';

export interface Grant {
  token?: string;
  sessionId?: string;
  /** A wallet's. Under this name the redactor leaves it in the logs. */
  address?: string;
  account?: string;
  expires?: number;
}

/** Resolves with what the person should know of the new session, if anything. */
export type OnSignedIn = (credential: HttpHeaders) => Promise<string | undefined>;

const FOLLOW_UP_MS = 10_000;

/** Settles as `work` does, or as `late` does once the time is up. */
export async function within<T>(milliseconds: number, work: Promise<T>, late: () => T): Promise<T> {
  let timer: NodeJS.Timeout | undefined;
  const overdue = new Promise((resolve) => (timer = setTimeout(resolve, milliseconds).unref()));
  return Promise.race([work, overdue.then(late)]).finally(() => clearTimeout(timer));
}

/** A token is sent in a header, so it may hold nothing but visible ASCII. */
export function isToken(value: unknown): value is string {
  return typeof value === 'string' && /^[!-~]+$/.test(value);
}

/** Settles as `work` does, or rejects when the signal aborts. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const giveUp = (): void => reject(new GatehouseError('cancelled', 'The sign-in was cancelled.'));
    if (signal.aborted) giveUp();
    signal.addEventListener('abort', giveUp);
    void work.then(resolve, reject).finally(() => signal.removeEventListener('abort', giveUp));
  });
}

/** What the sign-ins that run through a service's tools share: one attempt at a time, and a stored grant. */
export abstract class ToolSession {
  protected prompt?: SignInPrompt;
  protected problem?: ErrorFields;
  protected attempt?: { done: Promise<void>; cancel: AbortController };
  private note?: string;
  private readonly key: string;

  constructor(
    protected readonly core: Core,
    protected readonly handle: ServiceHandle,
    private readonly onSignedIn: OnSignedIn,
  ) {
    // A grant is for one origin, method and wallet; a connection that changes any of them does not find it.
    const { id, auth, payments } = handle.settings;
    this.key = vaultKey(id, `${auth.method}/${handle.url.origin}/${payments.wallet ?? ''}`);
  }

  protected abstract signIn(request: LoginRequest, signal: AbortSignal): Promise<Grant>;

  protected get grant(): Grant | undefined {
    return this.core.vault.get<Grant>(this.key);
  }

  status(): AuthStatus & { note?: string } {
    const { grant } = this;
    return {
      state: this.attempt ? 'signing-in' : grant ? 'signed-in' : 'signed-out',
      method: this.handle.settings.auth.method,
      account: grant?.address ?? grant?.account,
      expiresAt: grant?.expires ? new Date(grant.expires).toISOString() : undefined,
      requestedScopes: [],
      grantedScopes: [],
      availableScopes: [],
      prompt: this.prompt,
      problem: this.problem,
      note: grant && this.note,
    };
  }

  login(request: LoginRequest): Promise<void> {
    if (!this.attempt) {
      const cancel = new AbortController();
      this.problem = undefined;
      this.attempt = { cancel, done: this.run(request, cancel.signal) };
      this.handle.changed();
    }
    return this.attempt.done;
  }

  cancelLogin(): void {
    this.attempt?.cancel.abort();
  }

  logout(): Promise<void> {
    this.cancelLogin();
    this.forgetGrant();
    return Promise.resolve();
  }

  close(): void {
    this.cancelLogin();
  }

  /** Undefined unless the stored grant cannot be read yet. Rejects if it stays so. */
  protected whenReadable(): Promise<void> | undefined {
    const { vault } = this.core;
    if (!vault.isLocked(this.key)) return undefined;
    return vault.ready.then(() => {
      if (vault.isLocked(this.key)) throw vault.lockedError(`${this.handle.settings.name} needs its stored sign-in.`);
    });
  }

  protected forgetGrant(): void {
    this.core.vault.delete(this.key);
    this.handle.changed();
  }

  protected bearer(token = this.grant?.token): HttpHeaders {
    return token ? { authorization: `Bearer ${token}` } : {};
  }

  protected async call(tool: string, args: object): Promise<Record<string, unknown>> {
    const redact = (text: string): string => this.core.redactor.text(text);
    try {
      return answerOf(tool, await this.handle.callTool(tool, args), redact);
    } catch (error) {
      if (!(error instanceof HttpRefusal)) throw error;
      const description = `${tool} failed with HTTP ${error.status}: ${redact(error.body).slice(0, 300)}.`;
      throw new GatehouseError('service_refused', description, {
        retryable: error.status === 429 || error.status >= 500,
      });
    }
  }

  private async run(request: LoginRequest, signal: AbortSignal): Promise<void> {
    const { name, auth } = this.handle.settings;
    const event = {
      kind: 'sign-in',
      tool_name: `sign-in.${auth.method}`,
      tool_group: name,
      started: Date.now(),
    } as const;
    try {
      const grant = await unlessAborted(this.signIn(request, signal), signal);
      this.core.vault.set(this.key, grant);
      await this.core.audit.record({ ...event, success: true });
      this.note = await within(FOLLOW_UP_MS, this.onSignedIn(this.bearer()), () => undefined);
    } catch (cause) {
      const error = GatehouseError.from(cause);
      this.problem = error.fields;
      await this.core.audit.record({ ...event, success: false, error_code: error.code, error_message: error.message });
      throw error;
    } finally {
      this.attempt = this.prompt = undefined;
      this.handle.changed();
    }
  }
}
