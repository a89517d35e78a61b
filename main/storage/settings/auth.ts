import * as z from 'zod';

/** How a connection signs in. Holds no secret. */
export const authSettings = z.object({
  method: z
    .enum(['auto', 'none', 'oauth', 'device', 'client-credentials', 'enterprise', 'wallet', 'signup'])
    .default('auto'),
  scopes: z.array(z.string()).optional(),
  clientId: z.string().optional(),
  /** Laid over the defaults of a dynamic registration. */
  clientMetadata: z.record(z.string(), z.unknown()).optional(),
  /** A loopback URI that the client is already registered with. It is used exactly. */
  redirectUri: z.url({ protocol: /^http$/, hostname: /^(localhost|127\.0\.0\.1)$/ }).optional(),
  /** In place of the published resource; empty sends none. */
  resource: z.string().optional(),
  authorizeParameters: z.record(z.string(), z.string()).optional(),
  /** Skips discovery for client credentials. */
  tokenEndpoint: z.url().optional(),
  useIdToken: z.boolean().optional(),
  /** The identity provider of enterprise-managed authorization. */
  idpTokenEndpoint: z.url().optional(),
  idpClientId: z.string().optional(),
  /** A client's request may start a sign-in, and waits for it. */
  onDemand: z.boolean().optional(),
  clientMetadataUrl: z.url({ protocol: /^https$/ }).optional(),
});
