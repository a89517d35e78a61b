import type { ServiceHandle } from './authenticator.ts';
import type { Discovery } from './discovery.ts';
import { reasonOf, stepFailed, type Provider } from './provider.ts';

export const DEVICE_GRANT = 'urn:ietf:params:oauth:grant-type:device_code';

export interface Client {
  id: string;
  secret?: string;
  method: string;
  /** For private_key_jwt. */
  signer?: { privateKey: string; audience: string };
}

/** The client that the person gave, else their metadata document where the provider takes one. */
export function givenClient(handle: ServiceHandle, { server }: Discovery): Client | undefined {
  const { clientId, clientMetadataUrl } = handle.settings.auth;
  const id = clientId ?? (server.client_id_metadata_document_supported ? clientMetadataUrl : undefined);
  if (!id) return undefined;
  const { clientSecret: secret, privateKey } = handle.secrets().auth ?? {};
  if (privateKey) return { id, method: 'private_key_jwt', signer: { privateKey, audience: server.issuer } };
  const basic = server.token_endpoint_auth_methods_supported?.includes('client_secret_basic') ?? true;
  return { id, secret, method: basic ? 'client_secret_basic' : 'client_secret_post' };
}

export async function register(
  provider: Provider,
  { server }: Discovery,
  redirectUri: string,
  device: boolean,
  metadata: object = {},
): Promise<Client> {
  const next = `Register a client with the redirect URI ${redirectUri}, and give it with --client-id.`;
  if (!server.registration_endpoint) throw stepFailed('registration', 'the provider registers no clients', next);
  const offered = server.token_endpoint_auth_methods_supported;
  const method =
    ['none', 'client_secret_basic', 'client_secret_post'].find((name) => offered?.includes(name)) ?? 'none';
  const answer = await provider.request('registration', server.registration_endpoint, {
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({
      client_name: 'Gatehouse',
      application_type: 'native',
      redirect_uris: [redirectUri],
      grant_types: [device ? DEVICE_GRANT : 'authorization_code', 'refresh_token'],
      response_types: device ? [] : ['code'],
      token_endpoint_auth_method: method,
      ...metadata,
    }),
  });
  const { client_id: id, client_secret: secret, token_endpoint_auth_method: granted } = answer.body;
  if (!answer.ok || typeof id !== 'string') throw stepFailed('registration', reasonOf(answer), next);
  return {
    id,
    secret: typeof secret === 'string' ? secret : undefined,
    method: typeof granted === 'string' ? granted : method,
  };
}
