import * as z from 'zod';
import { wholeNumber } from '../money.ts';

export const asset = z.object({
  network: z.string().regex(/^(eip155:[1-9]\d{0,14}|cosmos:[\w.-]{1,64})$/, 'use eip155:CHAIN_ID or cosmos:CHAIN_ID'),
  /** A contract's address, or a Cosmos denomination. */
  address: z.string().regex(/^[\w/:.-]{2,128}$/, 'use a contract address or a denomination'),
  symbol: z.string().regex(/^[\w.-]{1,16}$/, 'use up to 16 letters and digits'),
  decimals: z.number().int().min(0).max(36),
  /** What one whole token counts as. */
  micros: wholeNumber,
  /** Cosmos: the REST endpoint that tells an account's number and sequence. */
  rest: z.url({ protocol: /^https?$/ }).optional(),
  /** Cosmos: the fee of a transfer, in atomic units of this asset. */
  fee: wholeNumber.optional(),
});
export type Asset = z.output<typeof asset>;
export type AssetId = Pick<Asset, 'network' | 'address'>;

const usdc = { symbol: 'USDC', decimals: 6, micros: '1000000' };
export const BUILT_IN_ASSETS: Asset[] = [
  { ...usdc, network: 'eip155:8453', address: '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913' },
  { ...usdc, network: 'eip155:84532', address: '0x036CbD53842c5426634e7929541eC2318f3dCF7e' },
];

export function isSameAsset(one: AssetId, other: AssetId): boolean {
  const spell = ({ network, address }: AssetId): string =>
    network.startsWith('eip155:') ? address.toLowerCase() : address;
  return one.network === other.network && spell(one) === spell(other);
}

export function isBuiltIn(id: AssetId): boolean {
  return BUILT_IN_ASSETS.some((known) => isSameAsset(known, id));
}

/** In micros, with any fee, and rounded up: no number of tiny payments is free. */
export function costOf(amount: string, { decimals, micros, fee = '0' }: Asset): bigint {
  const unit = 10n ** BigInt(decimals);
  return ((BigInt(amount) + BigInt(fee)) * BigInt(micros) + unit - 1n) / unit;
}
