import { setTimeout as sleep } from 'node:timers/promises';
import type { ConnectionSettings } from '../storage/settings/connection.ts';
import type { SignInPrompt } from './authenticator.ts';
import { DEVICE_GRANT, type Client } from './client.ts';
import { postAs } from './endpoints.ts';
import type { Discovery } from './discovery.ts';
import { reasonOf, stepFailed, type Answer, type Provider } from './provider.ts';
import { redirectAdvice, type Redirects } from './redirects.ts';

export interface Attempt extends Discovery {
  provider: Provider;
  client: Client;
  settings: ConnectionSettings['auth'];
  redirectUri: string;
  signal: AbortSignal;
  /** Settles when the whole sign-in has. */
  outcome: Promise<void>;
  prompt: (prompt: SignInPrompt) => void;
}

const scopeField = (scopes: string[]): Record<string, string> => (scopes.length ? { scope: scopes.join(' ') } : {});

function exchange({ provider, client, server, resource }: Attempt, fields: Record<string, string>): Promise<Answer> {
  return postAs(provider, client, 'the token request', server.token_endpoint, { ...fields, resource });
}

export function clientCredentialsGrant(attempt: Attempt): Promise<Answer> {
  return exchange(attempt, { grant_type: 'client_credentials', ...scopeField(attempt.scopes) });
}

/** Trades the person's identity token for an assertion at their company's provider, and that for a token. */
export async function enterpriseGrant(attempt: Attempt, idToken: string | undefined): Promise<Answer> {
  const { provider, server, resource, scopes, settings } = attempt;
  const step = 'the identity provider';
  if (!settings.idpTokenEndpoint || !settings.idpClientId || !idToken) {
    throw stepFailed(step, 'it is not set up', 'Give --idp-token-endpoint, --idp-client-id and --id-token-file.');
  }
  const urn = 'urn:ietf:params:oauth';
  const answer = await postAs(provider, { id: settings.idpClientId, method: 'none' }, step, settings.idpTokenEndpoint, {
    grant_type: `${urn}:grant-type:token-exchange`,
    requested_token_type: `${urn}:token-type:id-jag`,
    subject_token: idToken,
    subject_token_type: `${urn}:token-type:id_token`,
    audience: server.issuer,
    resource,
    ...scopeField(scopes),
  });
  const assertion = answer.body.access_token;
  if (!answer.ok || typeof assertion !== 'string')
    throw stepFailed(step, reasonOf(answer), 'Give a fresh identity token.');
  return exchange(attempt, { grant_type: `${urn}:grant-type:jwt-bearer`, assertion });
}

export async function codeGrant(attempt: Attempt, redirects: Redirects): Promise<Answer> {
  const { provider, server, client, resource, scopes, signal, settings, redirectUri } = attempt;
  if (!server.authorization_endpoint || !server.code_challenge_methods_supported?.includes('S256')) {
    throw stepFailed(
      'discovery',
      'the provider offers no browser sign-in with PKCE (S256)',
      'Choose another method with --auth.',
    );
  }
  const { calculatePKCECodeChallenge, randomPKCECodeVerifier, randomState } = await import('openid-client');
  const verifier = randomPKCECodeVerifier();
  const state = randomState();
  const url = provider.checked('consent', server.authorization_endpoint);
  const query = {
    response_type: 'code',
    client_id: client.id,
    redirect_uri: redirectUri,
    code_challenge: await calculatePKCECodeChallenge(verifier),
    code_challenge_method: 'S256',
    state,
    resource,
    ...scopeField(scopes),
  };
  // OpenID providers drop offline_access without it.
  if (scopes.includes('offline_access')) url.searchParams.set('prompt', 'consent');
  for (const [name, value] of Object.entries({ ...settings.authorizeParameters, ...query }))
    if (value) url.searchParams.set(name, value);
  await redirects.listen(redirectUri, signal);
  const returned = redirects.expect(state, signal, attempt.outcome);
  attempt.prompt({ url: url.href });
  const reply = await returned;
  const issuer = reply.get('iss');
  if (issuer === null ? server.authorization_response_iss_parameter_supported : issuer !== server.issuer) {
    throw stepFailed('consent', `the reply does not name ${server.issuer} as its issuer`);
  }
  const code = reply.get('code');
  if (!code) throw stepFailed('consent', reply.get('error') ?? 'the reply holds no code', redirectAdvice(redirectUri));
  return exchange(attempt, {
    grant_type: 'authorization_code',
    code,
    code_verifier: verifier,
    redirect_uri: redirectUri,
  });
}

export async function deviceGrant(attempt: Attempt): Promise<Answer> {
  const { provider, client, server, resource, scopes, signal } = attempt;
  const step = 'the device request';
  if (!server.device_authorization_endpoint)
    throw stepFailed(step, 'the provider has no device grant', 'Use --auth oauth.');
  const started = await postAs(
    provider,
    client,
    step,
    server.device_authorization_endpoint,
    {
      resource,
      ...scopeField(scopes),
    },
    'device_authorization',
  );
  const { body } = started;
  if (typeof body.device_code !== 'string') throw stepFailed(step, reasonOf(started));
  const link = provider.checked(
    step,
    String(body.verification_uri_complete ?? body.verification_uri ?? body.verification_url),
  );
  attempt.prompt({ url: link.href, userCode: String(body.user_code) });
  for (let seconds = Math.max(1, Number(body.interval) || 5); ;) {
    await sleep(seconds * 1000, undefined, { signal });
    const answer = await exchange(attempt, { grant_type: DEVICE_GRANT, device_code: body.device_code });
    if (answer.body.error === 'slow_down') seconds += 5;
    else if (answer.body.error !== 'authorization_pending') return answer;
  }
}
