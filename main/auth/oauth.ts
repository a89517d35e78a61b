import { createHash } from 'node:crypto';
import { GatehouseError, type ErrorFields } from '../protocol/errors.ts';
import type { Exchange, HttpHeaders, HttpRefusal, Reply, Send } from '../protocol/exchange.ts';
import type { RemoteNews } from '../protocol/remote.ts';
import type { StoredSignIn } from '../protocol/stored-sign-in.ts';
import type { Core } from '../system/core.ts';
import type { Authenticator, AuthStatus, LoginRequest, ServiceHandle } from './authenticator.ts';
import { challengeOf, errorNamesIn, type Challenge } from './challenge.ts';
import { Consents } from './consents.ts';
import { forPerson, providerErrorOf, quoted } from './failures.ts';
import { presetOf, type Preset } from './presets.ts';
import { Provider } from './provider.ts';
import type { Redirects } from './redirects.ts';
import { canRenew, revoke } from './refresh.ts';
import { Renewal, type RunningRenewals } from './renewal.ts';
import { availableScopes, loginCommand, union } from './scopes.ts';
import { SignIn, type Context } from './sign-in.ts';
import { SignInStore } from './store.ts';
import { accountOf, type Grant } from './tokens.ts';

const MAX_SENDS = 4;
const ASK_FOR_RIGHTS = 'Ask the service’s operator for more rights for this account or client.';

/** What the connections share. */
export interface Shared {
  redirects: Redirects;
  renewals: RunningRenewals;
  tell(connectionId: string, news: RemoteNews): void;
  onClose(oauth: OAuth): void;
}

type Rooms = Pick<Core, 'vault' | 'network' | 'redactor' | 'openUrl' | 'audit' | 'events' | 'env' | 'desktop'>;

const bearer = (grant?: Grant): HttpHeaders => (grant ? { authorization: `Bearer ${grant.accessToken}` } : {});

function providerFor({ network }: Rooms, handle: ServiceHandle): Provider {
  const { auth, target } = handle.settings;
  const headers = (): HttpHeaders => {
    const all = Object.entries(handle.secrets().headers ?? {}).map(
      ([name, value]) => [name.toLowerCase(), value] as const,
    );
    return Object.fromEntries(all.filter(([name]) => name !== 'authorization'));
  };
  return new Provider(network, handle.url, {
    chosen: [auth.tokenEndpoint, auth.idpTokenEndpoint, auth.idpIssuer],
    trustedHosts: auth.trustedHosts,
    route: target.kind === 'remote' ? { ...target.network, socketPath: target.socketPath } : {},
    headers,
  });
}

/** Gives each request its token, and decides what a refusal calls for: a renewal, consent, or an error. */
export class OAuth implements Authenticator {
  private readonly context: Context;
  private readonly store: SignInStore;
  private readonly preset?: Preset;
  private readonly signIn: SignIn;
  private readonly consents: Consents;
  private readonly renewal: Renewal;
  /** What each request has had tried for it, so that none goes round in circles. */
  private readonly tried = new WeakMap<Exchange, 'renewal' | 'consent'>();
  /** The request that was refused although nothing is left to try. The grant is kept, as the fault may pass. */
  private rejected?: string;
  private problem?: ErrorFields;

  constructor(
    private readonly core: Rooms,
    private readonly handle: ServiceHandle,
    private readonly shared: Shared,
  ) {
    const say = (text: string, detail?: boolean): void => {
      // A link to consent is for the person's eyes, and is of no use later.
      handle.log(text.replace(/^Sign in at .*/s, 'Waiting for consent.'));
      shared.tell(handle.settings.id, { text, detail });
    };
    this.store = new SignInStore(core.vault, handle);
    this.preset = presetOf(handle.settings);
    const parts = { core, handle, store: this.store, redirects: shared.redirects, provider: providerFor(core, handle) };
    const context = (this.context = { ...parts, trace: (text: string) => say(quoted(text).concat('.'), true) });
    const report = (cause: unknown): GatehouseError => this.report(cause);
    const onSignedIn = (): void => {
      this.renewal.reset();
      this.clear();
    };
    this.signIn = new SignIn(context);
    this.consents = new Consents({ ...context, tell: say, report, onSignedIn }, this.signIn);
    this.renewal = new Renewal(context, shared.renewals, (failure) => this.renewed(failure));
    void core.vault.opened.then(() => this.renewal.plan());
  }

  status(): AuthStatus {
    const { grant, notes } = this.store;
    const { settings } = this.handle;
    const { vault } = this.core;
    const { pending } = this.consents;
    const { found, challenge } = this.signIn;
    const renews = grant && canRenew(this.context, grant);
    const usable = grant && !this.rejected && (renews || Date.now() < (grant.expiresAt ?? Infinity));
    const wanted = grant || challenge || notes.declined || notes.issuer || settings.auth.method !== 'auto';
    const idle = wanted && !this.store.locked ? 'signed-out' : 'none';
    const chosen = settings.auth.method === 'auto' ? undefined : settings.auth.method;
    const method =
      chosen ?? grant?.method ?? (wanted ? (this.signIn.unattended ? 'client-credentials' : 'oauth') : undefined);
    const offered =
      found &&
      union(
        found.scopes,
        found.server.scopes_supported?.filter((one) => one === 'offline_access'),
      );
    return {
      state: pending ? 'signing-in' : usable ? 'signed-in' : idle,
      method,
      account: grant && accountOf(grant),
      note:
        grant && !vault.durable
          ? vault.lockedError('This sign-in is kept in memory only, until Gatehouse stops.').advice
          : undefined,
      requestedScopes: grant?.scopes ?? this.signIn.scopesFor(found).scopes,
      grantedScopes: grant?.granted ?? [],
      availableScopes: availableScopes(settings, offered, challenge?.scopes, grant?.scopes, grant?.granted),
      expiresAt: grant?.expiresAt ? new Date(grant.expiresAt).toISOString() : undefined,
      renews,
      redirectUri: method === 'oauth' || settings.auth.idpIssuer ? this.signIn.redirectUri : undefined,
      prompt: pending?.prompt,
      problem: pending && this.problem?.error_code !== 'browser_failed' ? undefined : this.problem,
    };
  }

  credential(exchange: Exchange): HttpHeaders | Promise<HttpHeaders> {
    const { vault } = this.core;
    if (vault.status.state === 'opening' && this.store.locked) return vault.ready.then(() => this.credential(exchange));
    // Whether the service needs a sign-in at all shows by its answer.
    if (vault.unreadable && this.handle.settings.auth.method === 'auto') return {};
    this.store.check();
    const { grant } = this.store;
    if (!grant?.renewAt) return bearer(grant);
    // Expiry is read off the clock at each call, so it holds after sleep too.
    const now = Date.now();
    const { renewAt, expiresAt = renewAt } = grant;
    this.renewal.noteUse(now >= renewAt);
    // A token with some time left goes out while the next one is fetched.
    if (now < (renewAt + expiresAt) / 2 || !this.mayRenew(grant, exchange)) return bearer(grant);
    return this.renew(grant, exchange).then(
      () => bearer(this.store.grant),
      (error: unknown) => {
        if (this.store.grant !== grant || Date.now() >= (grant.expiresAt ?? Infinity)) throw error;
        return bearer(grant);
      },
    );
  }

  async recover(refusal: HttpRefusal, sent: HttpHeaders, exchange: Exchange): Promise<boolean> {
    const challenge = challengeOf(refusal);
    const lacksScope =
      challenge.error === 'insufficient_scope' || (refusal.status === 403 && this.preset?.forbiddenMeansScope);
    if (refusal.status === 403 && !lacksScope) return false;
    if (lacksScope && this.store.grant) await this.widen(challenge, sent, exchange);
    else {
      this.signIn.challenge = challenge;
      await this.reauthorize(challenge, sent, exchange);
    }
    return true;
  }

  intercept(exchange: Exchange, send: Send): Promise<Reply> {
    return this.preset?.errors || this.rejected ? this.sendWatching(exchange, send) : send(exchange);
  }

  login(request: LoginRequest): Promise<void> {
    return this.consents.forPerson(request);
  }

  cancelLogin(): void {
    void this.consents.cancel();
  }

  async explore(): Promise<void> {
    await this.signIn.discover().catch((cause: unknown) => Promise.reject(this.explain(cause)));
    this.handle.changed();
  }

  takeOver(offered: StoredSignIn): void {
    const { grant, notes } = this.store;
    const offeredDigest = createHash('sha256').update(offered.accessToken).digest('hex');
    if (grant || notes.offeredDigest === offeredDigest) return;
    // Someone who signed out of a sign-in that was taken over does not want it back.
    if (!(notes.declined && notes.offeredDigest)) this.store.note({ offered, offeredDigest });
  }

  releaseTakeOver(): boolean {
    const { grant, notes } = this.store;
    const held = Boolean(grant?.takenOver ?? notes.offered);
    if (grant?.takenOver) this.store.save(undefined);
    if (held) this.store.note({ offered: undefined, offeredDigest: undefined, registration: undefined });
    this.handle.changed();
    return held;
  }

  async logout(): Promise<void> {
    this.store.check();
    const wanted = this.status().state !== 'none';
    await this.consents.cancel();
    await this.renewal.settled();
    const { grant } = this.store;
    this.store.save(undefined);
    this.store.note({ declined: wanted || undefined, issuer: undefined, scopes: undefined, offered: undefined });
    this.clear();
    if (!grant) return;
    this.context.trace('Signed out.');
    // The grant is gone here whatever the provider says.
    await revoke(this.context, grant).catch((cause: unknown) => {
      const { fields } = GatehouseError.from(cause);
      const said = fields.error_description.replace(/^Sign-in failed at \w+: /, '');
      this.report(
        new GatehouseError(
          'not_revoked',
          `You are signed out here, but the provider did not revoke the token: ${said}`,
        ),
      );
    });
  }

  wake(): void {
    this.renewal.wake();
  }

  close(): void {
    this.consents.close();
    this.renewal.close();
    this.shared.onClose(this);
  }

  private explain(cause: unknown): GatehouseError {
    return forPerson(cause, this.handle.settings.name, (text) => this.core.redactor.text(text));
  }

  private report(cause: unknown): GatehouseError {
    const error = this.explain(cause);
    this.problem = error.fields;
    this.handle.changed();
    return error;
  }

  private clear(): void {
    this.problem = this.rejected = undefined;
    this.handle.changed();
  }

  private renewed(failure: unknown): void {
    const { name } = this.handle.settings;
    if (!failure) {
      this.context.trace('Renewed the token.');
      // Whether the service takes the new one shows with the next request.
      return this.rejected ? undefined : this.clear();
    }
    const known = this.problem?.error_description;
    if (providerErrorOf(failure) && this.store.grant) this.rejected = 'tools/list';
    const { message, advice } = this.report(failure);
    if (message === known) return;
    this.context.trace(message);
    if (providerErrorOf(failure))
      this.core.events.notify({ title: `${name} needs a sign-in`, body: advice, topic: 'connections' });
  }

  private mayRenew(grant: Grant, exchange: Exchange): boolean {
    return canRenew(this.context, grant) && !this.tried.has(exchange) && (exchange.interactive || !this.rejected);
  }

  /** False if the provider has refused, and consent can mend that. An outage throws, and keeps the grant. */
  private async renew(grant: Grant, exchange: Exchange): Promise<boolean> {
    const { unattended } = this.signIn;
    this.tried.set(exchange, 'renewal');
    try {
      await this.renewal.now(grant);
      return true;
    } catch (error) {
      if (unattended || !providerErrorOf(error)) throw this.explain(error);
      return false;
    }
  }

  /** Resolves when there is another credential to send. */
  private async reauthorize(challenge: Challenge, sent: HttpHeaders, exchange: Exchange): Promise<void> {
    const { store, signIn } = this;
    store.check();
    await this.renewal.settled();
    const isNew = (): boolean => Boolean(store.grant) && bearer(store.grant).authorization !== sent.authorization;
    if (isNew()) return;
    const { grant } = store;
    if (grant) {
      const spent = !canRenew(this.context, grant) || this.preset?.errors?.[challenge.error ?? ''] === 'sign-in';
      const dead = spent && this.tried.get(exchange) !== 'consent';
      const moved = !dead && (exchange.interactive || !this.rejected) && (await signIn.providerMoved(grant));
      if (moved) this.tried.delete(exchange);
      if (dead || moved) {
        if (store.grant === grant) store.save(undefined);
        this.rejected = undefined;
      } else if (this.mayRenew(grant, exchange) && (await this.renew(grant, exchange))) return;
      if (isNew()) return;
    }
    if (!store.grant && (await this.prepare(exchange))) return;
    if (store.grant) this.rejected = exchange.method;
    if (this.maySignIn(exchange)) {
      this.tried.set(exchange, 'consent');
      return this.consents.forRequest(exchange);
    }
    throw this.signInRequired(challenge, exchange);
  }

  /** Learns what is needed to go on without a grant. True if that has brought one. */
  private async prepare({ interactive }: Exchange): Promise<boolean> {
    const { store, signIn } = this;
    const { method, clientId } = this.handle.settings.auth;
    if (store.notes.offered || (method === 'auto' && clientId && !signIn.found)) {
      const found = await signIn.discover().catch((cause: unknown) => Promise.reject(this.report(cause)));
      if (signIn.adopt(found)) {
        this.renewal.reset();
        this.clear();
      }
    } else if (!signIn.found && !interactive) await this.explore().catch(() => undefined);
    return store.grant !== undefined;
  }

  private maySignIn(exchange: Exchange): boolean {
    const { grant, notes } = this.store;
    if (this.tried.get(exchange) === 'consent' || notes.declined) return false;
    const { clientId, clientMetadataUrl, onDemand } = this.handle.settings.auth;
    if (!this.signIn.unattended) return Boolean(exchange.byClient || (exchange.interactive && onDemand));
    // A wrong secret is not sent again for every list.
    const refused = this.problem?.provider_error !== undefined;
    return !grant && (exchange.interactive || (!refused && Boolean(clientId ?? clientMetadataUrl)));
  }

  private signInRequired({ description, error }: Challenge, exchange: Exchange): GatehouseError {
    const { name } = this.handle.settings;
    const next = `Choose Sign in in Gatehouse, or run \`gatehouse login ${name}\`.`;
    this.handle.changed();
    if (!this.store.grant) return new GatehouseError('sign_in_required', `${name} needs a sign-in.`, { next });
    // Another tab would end the same way.
    if (this.tried.get(exchange) === 'consent' && !this.signIn.unattended) this.store.note({ declined: true });
    const said = description ?? error;
    const text = `${name} refuses its token${said ? ` (${quoted(said)})` : ''}.`;
    const refusal = new GatehouseError('sign_in_required', text, { next });
    return this.problem?.provider_error ? this.explain(refusal) : this.report(refusal);
  }

  /** Resolves when the grant has been widened for a request that lacked a scope. */
  private async widen({ scopes: needed }: Challenge, sent: HttpHeaders, exchange: Exchange): Promise<void> {
    const { grant, notes } = this.store;
    if (!grant || bearer(grant).authorization !== sent.authorization) return;
    const { name, auth } = this.handle.settings;
    const held = union(grant.scopes, grant.granted);
    const lacking = (text: string, next: string, offered: string[]): GatehouseError =>
      this.report(
        new GatehouseError('scope_required', `${name} ${text}.`, { next, facts: { offered_scopes: offered } }),
      );

    if (needed.length === 0) {
      if (!this.signIn.found) await this.explore().catch(() => undefined);
      const rest = this.status().availableScopes.flatMap(({ name }) => (grant.granted.includes(name) ? [] : name));
      const offer = `Not yet granted: ${quoted(rest.join(', '))}. Choose among them in Gatehouse, or run ${loginCommand(union(held, rest))}.`;
      throw lacking('wants a scope that it does not name', rest.length > 0 ? offer : ASK_FOR_RIGHTS, rest);
    }
    const text = `wants the scope ${quoted(needed.join(' '))}`;
    const missing = needed.filter((scope) => !grant.granted.includes(scope));
    if (needed.every((scope) => held.includes(scope)))
      throw lacking(`${text}, which was asked for already`, ASK_FOR_RIGHTS, missing);
    // With no consent page to say no on, a choice of scopes is a limit.
    const limited = this.signIn.unattended && (auth.scopes !== undefined || this.signIn.earlierScopes?.narrowed);
    const scopes = union(held, needed);
    if (!exchange.interactive || notes.declined || limited)
      throw lacking(text, `Run ${loginCommand(scopes)}.`, missing);
    this.tried.set(exchange, 'consent');
    await this.consents.forRequest(exchange, scopes);
  }

  /** For a service that refuses inside its replies, and to notice when one takes a token again. */
  private async sendWatching(exchange: Exchange, send: Send): Promise<Reply> {
    const errors = this.preset?.errors;
    for (let sends = 1; ; sends++) {
      const sent = errors ? await this.credential(exchange) : {};
      const reply = await send(exchange);
      const error = errors && errorNamesIn(reply).find((name) => Object.hasOwn(errors, name));
      if (!error && this.rejected && (exchange.method === this.rejected || exchange.method === 'tools/call'))
        this.clear();
      if (!error || sends === MAX_SENDS) return reply;
      await this.reauthorize({ error, scopes: [], explained: false }, sent, exchange);
    }
  }
}
