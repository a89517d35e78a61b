import { setTimeout as sleep } from 'node:timers/promises';
import type { Authenticator, LoginRequest, ServiceHandle } from '../../auth/authenticator.ts';
import { GatehouseError, messageOf } from '../../protocol/errors.ts';
import type { Exchange, HttpHeaders, HttpRefusal, Interceptor } from '../../protocol/exchange.ts';
import type { Core } from '../../system/core.ts';
import { browsableLink } from '../links.ts';
import { failureText } from '../replies.ts';
import { ToolSession, unlessAborted, type Grant } from './session.ts';

export const SIGN_UP_TOOLS = ['init_signup', 'check_account_status', 'register_webhook', 'get_webhook_status'];

const MAX_WAIT_SECONDS = 900;
const SIGNED_OUT = /\b(not_authenticated|session_revoked)\b/;

/** `init_signup`, a browser tab, and `check_account_status` until the person is done. */
export class ToolSignUp extends ToolSession implements Authenticator {
  constructor(
    core: Core,
    handle: ServiceHandle,
    onSignedIn: (credential: HttpHeaders) => Promise<void>,
    private readonly webhookArguments: () => object | undefined,
  ) {
    super(core, handle, onSignedIn);
  }

  credential(): HttpHeaders {
    return this.bearer();
  }

  async recover(refusal: HttpRefusal, _sent: HttpHeaders, exchange: Exchange, attempt: number): Promise<boolean> {
    if (refusal.status !== 401 || attempt > 1) return false;
    await this.startAgain(exchange);
    return true;
  }

  readonly intercept: Interceptor = async (exchange, send) => {
    const { grant } = this;
    const reply = await send(exchange);
    if (!SIGNED_OUT.test(failureText(reply) ?? '')) return reply;
    if (!this.grant || this.grant === grant) await this.startAgain(exchange);
    return send(exchange);
  };

  override login(request: LoginRequest): Promise<void> {
    if (this.prompt) request.onPrompt?.(this.prompt);
    return super.login(request);
  }

  private async startAgain(exchange: Exchange): Promise<void> {
    if (this.grant) this.forgetGrant();
    // After a tab that was ignored, no other opens until the person asks.
    if (
      !exchange.interactive ||
      this.problem?.error_code === 'sign_in_required' ||
      this.problem?.error_code === 'cancelled'
    ) {
      throw this.signInRequired(`${this.handle.settings.name} needs the person to sign in.`);
    }
    await unlessAborted(this.login({ openBrowser: true }), exchange.signal);
  }

  private signInRequired(description: string): GatehouseError {
    const next = `Choose Sign in in Gatehouse, or run \`gatehouse login ${this.handle.settings.name}\`.`;
    return new GatehouseError('sign_in_required', description, { next });
  }

  protected async signIn(request: LoginRequest, signal: AbortSignal): Promise<Grant> {
    const started = await this.call('init_signup', { baseUrl: this.handle.url.origin, ...this.webhookArguments() });
    signal.throwIfAborted();
    const { sessionId, expiresIn } = started;
    const url = browsableLink(started.authUrl, this.handle.url);
    if (!url || typeof sessionId !== 'string') {
      throw new GatehouseError('bad_reply', 'init_signup gave no session with a public HTTPS link.', {
        next: 'Check that the connection’s URL is that of a service with sign-up tools.',
      });
    }
    this.prompt = { url };
    this.handle.changed();
    request.onPrompt?.(this.prompt);
    // The link is shown as well, so a browser that fails does not end the sign-up.
    if (request.openBrowser) this.core.openUrl(url).catch((error) => this.core.log.write(messageOf(error)));

    const seconds = Math.min(typeof expiresIn === 'number' ? expiresIn : Infinity, MAX_WAIT_SECONDS);
    const expiry = AbortSignal.timeout(Math.max(0, Math.ceil(seconds * 1000)));
    try {
      return await unlessAborted(this.poll(sessionId, signal, expiry), expiry);
    } catch (error) {
      throw expiry.aborted ? this.signInRequired('The sign-up link expired before it was used.') : error;
    }
  }

  private async poll(sessionId: string, signal: AbortSignal, expiry: AbortSignal): Promise<Grant> {
    for (;;) {
      await sleep((this.handle.settings.payments.pollSeconds ?? 10) * 1000, undefined, { signal });
      expiry.throwIfAborted();
      const status = await this.call('check_account_status', { sessionId }).catch((cause: unknown) => {
        const { message, code, fields } = GatehouseError.from(cause);
        if (fields.retryable || code === 'outcome_unknown' || message.includes('not_authenticated')) return undefined;
        throw this.signInRequired(message);
      });
      if (status?.authenticated !== true) continue;
      return { sessionId, account: typeof status.userName === 'string' ? status.userName : undefined };
    }
  }
}
