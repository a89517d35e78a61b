import * as z from 'zod';

/** A connection's wallet, wallet sign-in and webhook options. Holds no secret. */
export const paymentSettings = z.object({});
