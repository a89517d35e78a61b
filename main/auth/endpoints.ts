// The provider's endpoints, spoken to through openid-client. It loads with the first sign-in or renewal.
import type * as OpenId from 'openid-client';
import { signAssertion } from './assertion.ts';
import type { Client } from './client.ts';
import { stepFailed, type Answer, type Provider } from './provider.ts';

type Endpoint = 'token' | 'device_authorization' | 'revocation';

function authentication(library: typeof OpenId, { id, secret, method, signer }: Client): OpenId.ClientAuth {
  if (signer) {
    const assertion = signAssertion(id, signer.audience, signer.privateKey);
    return (_server, _client, body) => {
      body.set('client_id', id);
      body.set('client_assertion_type', 'urn:ietf:params:oauth:client-assertion-type:jwt-bearer');
      body.set('client_assertion', assertion);
    };
  }
  if (secret && method === 'client_secret_basic') {
    // The library's own also escapes "-" and "_", which many providers do not undo.
    const value = `Basic ${btoa(`${encodeURIComponent(id)}:${encodeURIComponent(secret)}`)}`;
    return (_server, _client, _body, headers) => headers.set('authorization', value);
  }
  return secret && method === 'client_secret_post' ? library.ClientSecretPost(secret) : library.None();
}

/** Mends what providers get harmlessly wrong. The ID token is left out: it proves nothing that we rely on. */
function tidy({ id_token, ...body }: Answer['body']): object {
  const given = Object.entries(body).filter(([, value]) => value !== null && value !== '');
  return {
    token_type: 'bearer',
    ...Object.fromEntries(given),
    scope: Array.isArray(body.scope) ? body.scope.join(' ') : (body.scope ?? undefined),
    verification_uri: body.verification_uri ?? body.verification_url,
  };
}

/** Resolves with the provider's answer, also if that is a refusal. A success has passed the library's checks. */
export async function postAs(
  provider: Provider,
  client: Client,
  step: string,
  address: string,
  fields: Record<string, string>,
  endpoint: Endpoint = 'token',
): Promise<Answer> {
  const library = await import('openid-client');
  const server = { issuer: provider.checked(step, address).origin, [`${endpoint}_endpoint`]: address };
  const config = new library.Configuration(server, client.id, undefined, authentication(library, client));
  // `provider` allows plain http only on loopback.
  library.allowInsecureRequests(config);
  let sent: Promise<Answer> | undefined;
  config[library.customFetch] = async (url, { body, headers }) => {
    sent = provider.request(step, url, { body: (body as URLSearchParams).toString(), headers });
    const answer = await sent;
    return Response.json(tidy(answer.body), { status: answer.ok ? 200 : 400 });
  };

  const {
    grant_type: grant = '',
    token = '',
    ...rest
  } = Object.fromEntries(Object.entries(fields).filter(([, value]) => value));
  const requests = {
    token: () => library.genericGrantRequest(config, grant, rest),
    device_authorization: () => library.initiateDeviceAuthorization(config, rest),
    revocation: () => library.tokenRevocation(config, token),
  };
  const fault = await requests[endpoint]().then(
    () => undefined,
    (error: Error) => (error.cause instanceof Error ? error.cause : error).message,
  );
  const answer = await sent;
  if (!answer || (answer.ok && fault)) throw stepFailed(step, fault ?? 'nothing was sent');
  return answer;
}
