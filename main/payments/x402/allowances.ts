import * as z from 'zod';
import { lazyFile } from '../lazy-file.ts';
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

const budget = z.object({ service: z.string(), perCall: wholeNumber, perDay: wholeNumber });
/** In micros. It holds only while the connection points at `service`. */
export type Budget = z.output<typeof budget>;

const usdc = { symbol: 'USDC', decimals: 6, micros: '1000000' };
const BUILT_IN: Asset[] = [
  { ...usdc, network: 'eip155:8453', address: '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913' },
  { ...usdc, network: 'eip155:84532', address: '0x036CbD53842c5426634e7929541eC2318f3dCF7e' },
];

type AssetId = Pick<Asset, 'network' | 'address'>;

function isSame(one: AssetId, other: AssetId): boolean {
  const spell = ({ network, address }: AssetId): string =>
    network.startsWith('eip155:') ? address.toLowerCase() : address;
  return one.network === other.network && spell(one) === spell(other);
}

/** What a budget is tied to, so that pointing a connection elsewhere does not take its budget along. */
export function serviceOf(url: URL, socketPath: string | undefined): string {
  return socketPath ? `${url.origin} (${socketPath})` : url.origin;
}

/** What the person allowed. It is kept apart from the settings, which an agent with a shell can change. */
export class Allowances {
  private readonly file;

  constructor(home: string) {
    const schema = z.object({ budgets: z.record(z.string(), budget).default({}), assets: z.array(asset).default([]) });
    this.file = lazyFile(home, 'allowances.json', schema);
  }

  budget(connectionId: string, service: string): Budget | undefined {
    const stored = this.file().value.budgets[connectionId];
    return stored?.service === service ? stored : undefined;
  }

  setBudget(connectionId: string, value: Budget | undefined): void {
    if (!value && !this.file().value.budgets[connectionId]) return;
    this.file().update(({ budgets }) => {
      if (value) budgets[connectionId] = value;
      else delete budgets[connectionId];
    });
  }

  assets(): Asset[] {
    return [...BUILT_IN, ...this.file().value.assets];
  }

  findAsset(id: AssetId): Asset | undefined {
    return this.assets().find((known) => isSame(known, id));
  }

  isBuiltIn(id: AssetId): boolean {
    return BUILT_IN.some((known) => isSame(known, id));
  }

  setAsset(id: AssetId, value: Asset | undefined): void {
    this.file().update((draft) => {
      draft.assets = draft.assets.filter((known) => !isSame(known, id)).concat(value ?? []);
    });
  }
}
