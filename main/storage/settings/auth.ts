import * as z from 'zod';

/** How a connection signs in. Holds no secret. */
export const authSettings = z.object({
  method: z.enum(['auto', 'none', 'oauth', 'device', 'client-credentials', 'wallet', 'signup']).default('auto'),
  scopes: z.array(z.string()).optional(),
  clientId: z.string().optional(),
  clientMetadataUrl: z.url({ protocol: /^https$/ }).optional(),
});
