import * as z from 'zod';

/** How a connection signs in. Holds no secret. */
export const authSettings = z.object({
  method: z.string().default('auto'),
  scopes: z.array(z.string()).optional(),
});
