import type { StoredSignIn } from '../protocol/stored-sign-in.ts';
import { GatehouseError, type ErrorFields } from '../protocol/errors.ts';
import type { Exchange, HttpHeaders, HttpRefusal } from '../protocol/exchange.ts';
import { vaultKey } from '../storage/settings/connection.ts';
import type { Core } from '../system/core.ts';
import type { Authenticator, AuthStatus, LoginRequest, ServiceHandle, SignInPrompt } from './authenticator.ts';
import { givenClient, register, type Client } from './client.ts';
import { postAs } from './endpoints.ts';
import { challengeValue, discover, splitScopes, type Discovery } from './discovery.ts';
import { clientCredentialsGrant, codeGrant, deviceGrant, enterpriseGrant, type Attempt } from './grants.ts';
import { Provider, reasonOf, stepFailed, type Answer } from './provider.ts';
import { presetOf } from './presets.ts';
import { redirectAdvice, type Redirects } from './redirects.ts';

const CONSENT_MS = 600_000;
const RENEW_EARLY_MS = 60_000;

interface Grant extends Discovery {
  client: Client;
  granted: string[];
  accessToken: string;
  refreshToken?: string;
  renewAt?: number;
  expiresAt?: number;
}

interface Flow {
  done: Promise<void>;
  abort: AbortController;
  requests: LoginRequest[];
  prompt?: SignInPrompt;
  opened?: boolean;
}

const bearer = (grant?: Grant): HttpHeaders => (grant ? { authorization: `Bearer ${grant.accessToken}` } : {});

/** Expiry is read off the clock at each call, so sleep and year-long tokens need no timer. */
export class OAuth implements Authenticator {
  private readonly provider: Provider;
  private readonly key: string;
  /** Holds the issuer that a given client's credentials belong to. */
  private readonly issuerKey: string;
  private offered?: StoredSignIn;
  private flow?: Flow;
  private renewal?: Promise<void>;
  private refusal?: HttpRefusal;
  private available: string[] = [];
  private problem?: ErrorFields;
  /** A tab was ignored or denied, or the person signed out: no other opens until they ask. */
  private declined = false;

  constructor(
    private readonly core: Pick<Core, 'vault' | 'network' | 'openUrl'>,
    private readonly handle: ServiceHandle,
    private readonly redirects: Redirects,
  ) {
    this.provider = new Provider(core.network, handle.url, [
      handle.settings.auth.tokenEndpoint,
      handle.settings.auth.idpTokenEndpoint,
    ]);
    this.issuerKey = vaultKey(handle.settings.id, 'issuer');
    // A token must not follow a connection to another address.
    this.key = vaultKey(handle.settings.id, `oauth/${handle.url.origin}${handle.url.pathname}`);
  }

  status(): AuthStatus {
    const grant = this.core.vault.isLocked(this.key) ? undefined : this.grant;
    const { method, scopes = [] } = this.handle.settings.auth;
    const meanings = presetOf(this.handle.settings)?.scopes ?? {};
    const idle = this.refusal || method !== 'auto' ? 'signed-out' : 'none';
    return {
      state: this.flow ? 'signing-in' : grant ? 'signed-in' : idle,
      method: method === 'auto' ? (grant || this.refusal) && 'oauth' : method,
      requestedScopes: grant?.scopes ?? scopes,
      grantedScopes: grant?.granted ?? [],
      availableScopes: [...new Set([...Object.keys(meanings), ...this.available])].map((name) => ({
        name,
        meaning: meanings[name],
      })),
      expiresAt: grant?.expiresAt ? new Date(grant.expiresAt).toISOString() : undefined,
      prompt: this.flow?.prompt,
      problem: this.problem,
    };
  }

  credential(): HttpHeaders | Promise<HttpHeaders> {
    const { grant } = this;
    if (!grant?.renewAt || Date.now() < grant.renewAt || !(grant.refreshToken || this.unattended)) return bearer(grant);
    return this.renew(grant).then(
      () => bearer(this.grant),
      (error: unknown) => {
        if (Date.now() < (grant.expiresAt ?? 0)) return bearer(this.grant);
        throw error;
      },
    );
  }

  async recover(refusal: HttpRefusal, sent: HttpHeaders, exchange: Exchange, attempt: number): Promise<boolean> {
    const { grant } = this;
    if (refusal.status === 403) {
      const needed = splitScopes(challengeValue(refusal, 'scope'));
      if (!grant || attempt > 2 || challengeValue(refusal, 'error') !== 'insufficient_scope') return false;
      if (sent.authorization !== bearer(grant).authorization) return true;
      if (!exchange.interactive || this.declined) return false;
      if (!needed.length) {
        const rest = this.status()
          .availableScopes.map(({ name }) => name)
          .filter((name) => !grant.granted.includes(name));
        if (!rest.length) return false;
        throw new GatehouseError('sign_in_required', 'The service wants a scope that it does not name.', {
          next: `Sign in again with --scope. Not yet granted: ${rest.join(', ')}.`,
        });
      }
      if (needed.every((scope) => grant.scopes.includes(scope))) return false;
      await this.login({ scopes: [...new Set([...grant.scopes, ...needed])], openBrowser: true });
      return true;
    }
    this.refusal = refusal;
    if (attempt > 2) return false;
    if (grant && sent.authorization !== bearer(grant).authorization) return true;
    if (this.unattended) await this.login({ scopes: grant?.scopes, openBrowser: false });
    else if (grant?.refreshToken && attempt === 1 && (await this.sameIssuer(grant))) await this.renew(grant);
    else if (grant?.refreshToken && attempt > 1) return false;
    else if (grant && this.grant?.accessToken === grant.accessToken) this.store(undefined);
    const asks = exchange.byClient || (exchange.interactive && this.handle.settings.auth.onDemand);
    if (!this.grant && asks && !this.declined) await this.login({ openBrowser: true });
    if (this.grant) return true;
    this.handle.changed();
    const { name } = this.handle.settings;
    throw new GatehouseError('sign_in_required', `"${name}" needs a sign-in.`, {
      next: `Run \`gatehouse login ${name}\`.`,
    });
  }

  login(request: LoginRequest): Promise<void> {
    if (this.flow) {
      this.flow.requests.push(request);
      this.show(this.flow, request);
      return this.flow.done;
    }
    const abort = new AbortController();
    const timer = setTimeout(() => abort.abort(stepFailed('consent', 'no answer came', this.advice)), CONSENT_MS);
    const done = Promise.resolve()
      .then(() => this.signIn(flow, request.scopes))
      .catch((error: unknown) => {
        const failure = GatehouseError.from(abort.signal.aborted ? abort.signal.reason : error);
        this.problem = failure.fields;
        this.declined = flow.prompt !== undefined;
        throw failure;
      })
      .finally(() => {
        clearTimeout(timer);
        abort.abort();
        this.flow = undefined;
        this.handle.changed();
      });
    const flow: Flow = { done, abort, requests: [request] };
    this.flow = flow;
    this.declined = false;
    this.problem = undefined;
    this.handle.changed();
    return done;
  }

  takeOver(signIn: StoredSignIn): void {
    this.offered = signIn;
  }

  cancelLogin(): void {
    this.flow?.abort.abort();
  }

  async logout(): Promise<void> {
    this.cancelLogin();
    this.declined = true;
    await this.renewal?.catch(() => undefined);
    const { grant } = this;
    this.core.vault.delete(this.issuerKey);
    this.store(undefined);
    const address = grant?.server.revocation_endpoint;
    if (!address) return;
    const tokens = [grant.refreshToken, grant.accessToken].filter((token) => token !== undefined);
    // The grant is gone here whatever the provider says.
    await Promise.allSettled(
      tokens.map((token) => postAs(this.provider, grant.client, 'revocation', address, { token }, 'revocation')),
    );
  }

  close(): void {
    this.cancelLogin();
  }

  private get unattended(): boolean {
    return ['client-credentials', 'enterprise'].includes(this.handle.settings.auth.method);
  }

  private get redirectUri(): string {
    return this.handle.settings.auth.redirectUri ?? this.redirects.uri;
  }

  private get advice(): string {
    const contact = presetOf(this.handle.settings)?.contact;
    return redirectAdvice(this.redirectUri) + (contact ? ` Write to ${contact}.` : '');
  }

  private adviceFor(error: string): string | undefined {
    if (error === 'invalid_client') return 'Check the client’s id and secret, and that it is active.';
    if (error === 'invalid_scope') return 'Ask for fewer scopes with --scope, or have the client allowed more.';
    if (error === 'unsupported_grant_type') return 'Choose another method with --auth.';
    return error === 'invalid_grant' && !this.unattended ? this.advice : undefined;
  }

  private async discover(): Promise<Discovery> {
    const { tokenEndpoint, resource } = this.handle.settings.auth;
    const found = tokenEndpoint
      ? { server: { issuer: new URL(tokenEndpoint).origin, token_endpoint: tokenEndpoint }, resource: '', scopes: [] }
      : await discover(this.provider, this.handle.url, this.refusal);
    this.available = found.scopes;
    return { ...found, resource: resource ?? found.resource };
  }

  /** False only if the service is known to have moved to another provider. */
  private sameIssuer(grant: Grant): Promise<boolean> {
    return this.discover().then(
      ({ server }) => server.issuer === grant.server.issuer || server.issuer === this.handle.url.origin,
      () => true,
    );
  }

  /** Adopts the sign-in that mcp-remote had stored, once. */
  private adopt(found: Discovery): boolean {
    const { vault } = this.core;
    const stored = this.offered;
    const mark = vaultKey(this.handle.settings.id, 'taken-over');
    if (!stored || vault.get(mark)) return false;
    vault.set(mark, true);
    const { issuer, client: registered, ...tokens } = stored;
    const client = givenClient(this.handle, found) ?? registered;
    if (!client || (issuer && new URL(issuer).href !== new URL(found.server.issuer).href)) return false;
    this.store({ ...found, ...tokens, client, renewAt: tokens.expiresAt });
    return true;
  }

  private obtain(attempt: Attempt): Promise<Answer> {
    const { method } = attempt.settings;
    if (method === 'client-credentials') return clientCredentialsGrant(attempt);
    if (method === 'enterprise') return enterpriseGrant(attempt, this.handle.secrets().auth?.idToken);
    return method === 'device' ? deviceGrant(attempt) : codeGrant(attempt, this.redirects);
  }

  private get grant(): Grant | undefined {
    const { vault } = this.core;
    if (vault.isLocked(this.key)) throw vault.lockedError(`The sign-in of "${this.handle.settings.name}"`);
    return vault.get<Grant>(this.key);
  }

  private store(grant: Grant | undefined): void {
    if (grant) this.core.vault.set(this.key, grant);
    else this.core.vault.delete(this.key);
    this.core.vault.flush();
    this.handle.changed();
  }

  private show(flow: Flow, request: LoginRequest): void {
    if (!flow.prompt) return;
    request.onPrompt?.(flow.prompt);
    if (!request.openBrowser || flow.opened || flow.prompt.userCode) return;
    flow.opened = true;
    this.core.openUrl(flow.prompt.url).catch((error: unknown) => {
      // The link can still be opened by hand.
      this.problem = GatehouseError.from(error).fields;
      this.handle.changed();
    });
  }

  private async signIn(flow: Flow, chosen: string[] | undefined): Promise<void> {
    const { handle, provider, redirectUri } = this;
    const { auth } = handle.settings;
    const earlier = this.grant;
    this.refusal ??= await handle.probe();
    const found = await this.discover();
    if (!earlier && this.adopt(found)) return;
    const challenged = splitScopes(challengeValue(this.refusal, 'scope'));
    // With no scope named, a machine client gets all that it is allowed.
    const published = this.unattended ? [] : found.scopes;
    const offered = challenged.length ? challenged : published;
    const offline = !this.unattended && offered.length && found.server.scopes_supported?.includes('offline_access');
    const scopes = chosen ??
      auth.scopes ??
      earlier?.scopes ?? [...new Set([...offered, ...(offline ? ['offline_access'] : [])])];
    const device = auth.method === 'device';
    const given = givenClient(handle, found);
    const issuer = this.core.vault.get<string>(this.issuerKey) ?? found.server.issuer;
    if (auth.clientId && issuer !== found.server.issuer) {
      throw stepFailed(
        'discovery',
        `the provider changed to ${found.server.issuer}`,
        'If you expect this, sign out first.',
      );
    }
    if (this.unattended && !given)
      throw stepFailed('the token request', 'no client is set', 'Give --client-id and --client-secret.');
    const client = given ?? (await register(provider, found, redirectUri, device, auth.clientMetadata));
    const prompt = (shown: SignInPrompt): void => {
      flow.prompt = shown;
      for (const request of flow.requests) this.show(flow, request);
      handle.changed();
    };
    const { signal } = flow.abort;
    const attempt = {
      ...found,
      scopes,
      provider,
      client,
      signal,
      prompt,
      redirectUri,
      settings: auth,
      outcome: flow.done,
    };
    const answer = await this.obtain(attempt);
    signal.throwIfAborted();
    if (answer.ok) this.core.vault.set(this.issuerKey, found.server.issuer);
    this.accept('the token request', answer, { ...found, scopes, client, granted: scopes });
  }

  private renew(grant: Grant): Promise<void> {
    // Another caller has renewed it meanwhile. Using a rotated token again would end the sign-in.
    if (this.grant?.accessToken !== grant.accessToken) return Promise.resolve();
    if (this.unattended) return this.login({ scopes: grant.scopes, openBrowser: false });
    return (this.renewal ??= this.refresh(grant).finally(() => (this.renewal = undefined)));
  }

  private async refresh(grant: Grant): Promise<void> {
    const { client, server, resource, refreshToken = '' } = grant;
    const fields = { grant_type: 'refresh_token', refresh_token: refreshToken, resource };
    const answer = await postAs(this.provider, client, 'renewal', server.token_endpoint, fields);
    if (this.grant?.accessToken !== grant.accessToken) return;
    if (['invalid_grant', 'invalid_client', 'unauthorized_client'].includes(String(answer.body.error))) {
      this.problem = stepFailed('renewal', reasonOf(answer)).fields;
      this.store(undefined);
    } else this.accept('renewal', answer, grant);
  }

  private accept(step: string, answer: Answer, base: Omit<Grant, 'accessToken'>): void {
    const accessToken = answer.body[this.handle.settings.auth.useIdToken ? 'id_token' : 'access_token'];
    const { refresh_token: refreshToken, token_type: type, scope, error } = answer.body;
    if (!answer.ok || typeof accessToken !== 'string') {
      throw stepFailed(step, reasonOf(answer), this.adviceFor(String(error)));
    }
    if (typeof type === 'string' && type.toLowerCase() !== 'bearer')
      throw stepFailed(step, `${type} tokens are not supported`);
    const life = Math.min(Number(answer.body.expires_in), 2 ** 32) * 1000;
    const expiresAt = life > 0 ? Date.now() + life : undefined;
    this.problem = undefined;
    this.store({
      ...base,
      accessToken,
      refreshToken: typeof refreshToken === 'string' && refreshToken ? refreshToken : base.refreshToken,
      granted: typeof scope === 'string' ? splitScopes(scope) : base.granted,
      expiresAt,
      renewAt: expiresAt && expiresAt - Math.min(RENEW_EARLY_MS, life / 5),
    });
  }
}
