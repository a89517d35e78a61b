import * as z from 'zod';
import type { HttpRefusal } from '../protocol/exchange.ts';
import { stepFailed, type Provider } from './provider.ts';

const text = z.string().optional().catch(undefined);
const texts = z.array(z.string()).optional().catch(undefined);
const resourceMetadata = z.object({ resource: z.string(), authorization_servers: texts, scopes_supported: texts });
const serverMetadata = z.object({
  issuer: z.string(),
  token_endpoint: z.string(),
  authorization_endpoint: text,
  registration_endpoint: text,
  revocation_endpoint: text,
  device_authorization_endpoint: text,
  scopes_supported: texts,
  code_challenge_methods_supported: texts,
  token_endpoint_auth_methods_supported: texts,
  client_id_metadata_document_supported: z.boolean().optional().catch(undefined),
  authorization_response_iss_parameter_supported: z.boolean().optional().catch(undefined),
});

export interface Discovery {
  server: z.output<typeof serverMetadata>;
  resource: string;
  scopes: string[];
}

export function challengeValue(refusal: HttpRefusal | undefined, name: string): string | undefined {
  const parameters = (refusal?.headers['www-authenticate'] ?? '').matchAll(
    /([\w-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]+))/g,
  );
  const found = [...parameters].find((match) => match[1]?.toLowerCase() === name);
  return found?.[2]?.replace(/\\(.)/g, '$1') ?? found?.[3];
}

export function splitScopes(scope = ''): string[] {
  return scope.split(/\s+/).filter(Boolean);
}

const bare = (address: string): string => address.replace(/\/$/, '');

async function firstDocument<T>(provider: Provider, addresses: string[], schema: z.ZodType<T>): Promise<T | undefined> {
  for (const address of new Set(addresses)) {
    const { ok, body } = await provider.request('discovery', address);
    const document = ok ? schema.safeParse(body).data : undefined;
    if (document) return document;
  }
  return undefined;
}

/** What the 2025-03-26 protocol, which always uses PKCE, prescribes for a service with no metadata. */
function defaultEndpoints(origin: string): Discovery['server'] {
  return {
    issuer: origin,
    authorization_endpoint: `${origin}/authorize`,
    token_endpoint: `${origin}/token`,
    registration_endpoint: `${origin}/register`,
    code_challenge_methods_supported: ['S256'],
  };
}

export async function discover(provider: Provider, url: URL, refusal: HttpRefusal | undefined): Promise<Discovery> {
  const named = challengeValue(refusal, 'resource_metadata');
  const root = `${url.origin}/.well-known/oauth-protected-resource`;
  const published = await firstDocument(
    provider,
    [...(named ? [named] : []), root + bare(url.pathname), root],
    resourceMetadata,
  );
  const resource = published?.resource ?? url.origin + bare(url.pathname);
  const claimed = URL.parse(resource);
  if (claimed?.origin !== url.origin || !`${bare(url.pathname)}/`.startsWith(`${bare(claimed.pathname)}/`)) {
    throw stepFailed('discovery', `the metadata describes ${resource}, which is not this service`);
  }
  const issuer = published?.authorization_servers?.[0] ?? url.origin;
  const { origin, pathname } = provider.checked('discovery', issuer);
  const kinds = ['oauth-authorization-server', 'openid-configuration'];
  const addresses = [
    ...kinds.map((kind) => `${origin}/.well-known/${kind}${bare(pathname)}`),
    ...kinds.toReversed().map((kind) => `${bare(issuer)}/.well-known/${kind}`),
  ];
  const server =
    (await firstDocument(provider, addresses, serverMetadata)) ?? (published ? undefined : defaultEndpoints(origin));
  if (!server) {
    throw stepFailed(
      'discovery',
      `${issuer} publishes no OAuth metadata`,
      'If the service takes an API key, give it with --header.',
    );
  }
  // With no resource metadata, nothing named an issuer: the service's own origin is all there is to compare.
  if (published ? bare(server.issuer) !== bare(issuer) : URL.parse(server.issuer)?.origin !== origin) {
    throw stepFailed('discovery', `the metadata of ${issuer} names another issuer, ${server.issuer}`);
  }
  return { server, resource, scopes: published?.scopes_supported ?? [] };
}
