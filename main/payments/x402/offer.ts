// Reads x402 offers and receipts, in each of the places where services put them.
import * as z from 'zod';
import type { HttpHeaders, HttpRefusal, Reply } from '../../protocol/exchange.ts';
import { isRecord } from '../../protocol/raw-json.ts';
import type { Chain } from '../../storage/settings/payments.ts';
import { toDollars, wholeNumber } from '../money.ts';
import { failureText, objectsIn, parseJson } from '../replies.ts';
import type { Allowances, Asset } from './allowances.ts';
import type { Outcome } from './ledger.ts';

export interface Offer {
  version: unknown;
  accepts: unknown[];
  resource?: unknown;
  extensions?: unknown;
  error?: string;
  /** Where the payment goes: in an HTTP header, or in the request's `_meta`. */
  carrier: 'header' | 'meta';
}

/** One way to pay an offer, checked. */
export interface Terms {
  /** As the service sent it. */
  item: Record<string, unknown>;
  chain: Chain;
  /** CAIP-2. */
  network: string;
  asset: string;
  amount: string;
  payTo: string;
  validSeconds: number;
  /** EIP-712. */
  domain?: { name: string; version: string };
  known?: Asset;
  /** The cost with any fee, rounded up. Only a known asset has one. */
  micros?: bigint;
}

const V1_NETWORKS = new Map([
  ['base', 'eip155:8453'],
  ['base-sepolia', 'eip155:84532'],
]);

const evmAddress = z.string().regex(/^0x[0-9a-fA-F]{40}$/);
const exactItem = z.object({
  scheme: z.literal('exact'),
  network: z.string(),
  asset: z.string(),
  payTo: z.string().regex(/^\w{8,128}$/),
  maxTimeoutSeconds: z.number().int().positive().catch(60),
});
const eip3009Item = z.object({
  asset: evmAddress,
  payTo: evmAddress,
  extra: z.object({ name: z.string(), version: z.string(), assetTransferMethod: z.literal('eip3009').optional() }),
});

const shortText = (value: unknown): string | undefined =>
  typeof value === 'string' && value ? value.slice(0, 200) : undefined;

function decodeHeader(headers: HttpHeaders | undefined, name: string): unknown {
  return parseJson(Buffer.from(headers?.[name] ?? '', 'base64').toString());
}

function firstOffer(candidates: unknown[], carrier: Offer['carrier']): Offer | undefined {
  for (const { x402Version: version, accepts, resource, extensions, error } of candidates.filter(isRecord)) {
    if (version !== undefined && Array.isArray(accepts)) {
      return { version, accepts, resource, extensions, error: shortText(error), carrier };
    }
  }
  return undefined;
}

const dataOf = (error: unknown): unknown => (isRecord(error) ? error.data : undefined);

export function offerInRefusal(refusal: HttpRefusal): Offer | undefined {
  if (refusal.status !== 402) return undefined;
  const body = refusal.json();
  const inError = isRecord(body) ? dataOf(body.error) : undefined;
  return firstOffer([decodeHeader(refusal.headers, 'payment-required'), body, inError], 'header');
}

/** Only a failure can be an offer: a tool that ran and merely returns one, say from a web page, is not paid. */
export function offerInReply(reply: Reply): Offer | undefined {
  const failure = parseJson(failureText(reply));
  if (reply.body.has('result')) return firstOffer(objectsIn(failure), 'meta');
  return firstOffer([decodeHeader(reply.headers, 'payment-required'), dataOf(failure)], 'header');
}

/** Undefined for a way to pay that Gatehouse does not have. */
export function readTerms(item: unknown, version: 1 | 2, allowances: Allowances): Terms | undefined {
  const exact = exactItem.safeParse(item).data;
  if (!exact || !isRecord(item)) return undefined;
  const amount = wholeNumber.safeParse(version === 1 ? item.maxAmountRequired : item.amount).data;
  if (amount === undefined) return undefined;
  const { asset, payTo, maxTimeoutSeconds: validSeconds, network: named } = exact;
  const network = V1_NETWORKS.get(named) ?? (named.includes(':') ? named : `cosmos:${named}`);
  const known = allowances.findAsset({ network, address: asset });
  const unit = 10n ** BigInt(known?.decimals ?? 0);
  const micros = known && ((BigInt(amount) + BigInt(known.fee ?? 0)) * BigInt(known.micros) + unit - 1n) / unit;
  const terms = { item, network, asset, amount, payTo, validSeconds, known, micros };
  if (network.startsWith('cosmos:')) return known ? { ...terms, chain: 'cosmos' } : undefined;
  const extra = eip3009Item.safeParse(item).data?.extra;
  if (!extra || !/^eip155:[1-9]\d{0,14}$/.test(network)) return undefined;
  return { ...terms, chain: 'evm', domain: { name: extra.name, version: extra.version } };
}

export function describePrice({ known, micros, amount, asset, network }: Terms): string {
  return known && micros !== undefined
    ? `$${toDollars(micros)} (${known.symbol} on ${network})`
    : `${amount} units of the unknown asset ${asset} on ${network}`;
}

export function readReceipt({ body, headers }: Reply): Outcome {
  const receipt = [
    decodeHeader(headers, 'payment-response'),
    decodeHeader(headers, 'x-payment-response'),
    body.object('result').object('_meta').get('x402/payment-response'),
  ].find(isRecord);
  if (!receipt) return { status: 'unknown', reason: 'The service sent no receipt.' };
  const status = receipt.success === true ? 'settled' : 'rejected';
  return { status, transaction: shortText(receipt.transaction), reason: shortText(receipt.errorReason) };
}
