import * as z from 'zod';

export const chain = z.enum(['evm', 'cosmos']);
export type Chain = z.output<typeof chain>;

const chainId = z.string().regex(/^[\w.-]{1,64}$/, 'use a chain id such as 8453 or osmosis-1');
export const bech32Prefix = z.string().regex(/^[a-z][a-z0-9]{0,19}$/, 'use a prefix such as osmo');

/** A connection's wallet and sign-in options. Holds no secret, and nothing that allows spending. */
export const paymentSettings = z.object({
  /** By name. Without it, the only wallet of the chain is used. */
  wallet: z.string().optional(),
  chain: chain.optional(),
  /** The chain that the sign-in message names. */
  chainId: chainId.optional(),
  bech32Prefix: bech32Prefix.optional(),
  x402ChainId: chainId.optional(),
  x402Ecosystem: chain.optional(),
  pricingPlanId: z.number().int().nonnegative().optional(),
  signInMessage: z.enum(['eip4361', 'plain']).optional(),
  /** Tools that need a sign-in before they are called. */
  paidTools: z.array(z.string()).optional(),
  /** In place of the header that the offer's x402 version prescribes. */
  paymentHeader: z.enum(['x-payment', 'payment-signature']).optional(),
  /** Whether a version 1 EVM payload is an object, as specified, or base64 text, as in x402-go. */
  payloadEncoding: z.enum(['object', 'base64']).optional(),
  /** Passes offers on to a client that has a wallet of its own. */
  relayOffers: z.boolean().optional(),
  showSignInTools: z.boolean().optional(),
  /** How often a sign-up is checked. */
  pollSeconds: z.number().min(0.1).max(300).optional(),
});

export type PaymentSettings = z.output<typeof paymentSettings>;
