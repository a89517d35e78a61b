import { randomUUID } from 'node:crypto';
import * as z from 'zod';
import { GatehouseError } from '../../protocol/errors.ts';
import { lazyFile } from '../lazy-file.ts';
import { wholeNumber } from '../money.ts';

const payment = z.object({
  id: z.string(),
  at: z.iso.datetime(),
  connection_id: z.string(),
  connection: z.string(),
  tool: z.string(),
  client: z.string(),
  wallet: z.string(),
  network: z.string(),
  asset: z.string(),
  symbol: z.string().optional(),
  amount: wholeNumber,
  /** Absent for an asset of unknown worth. */
  micros: wholeNumber.optional(),
  pay_to: z.string(),
  allowed_by: z.enum(['budget', 'person']),
  /** All three count: whoever holds a signed payment can still settle it. */
  status: z.enum(['unknown', 'settled', 'rejected']),
  transaction: z.string().optional(),
  reason: z.string().optional(),
});
export type Payment = z.output<typeof payment>;
export type Outcome = Pick<Payment, 'status' | 'transaction' | 'reason'>;

const DAY_MS = 86_400_000;
const KEPT = 1000;
const MAX_A_DAY = 10_000;

const isRecent = ({ at }: Payment): boolean => Date.parse(at) > Date.now() - DAY_MS;

function addToDay(days: Record<string, string>, { at, micros = '0' }: Payment): void {
  const day = at.slice(0, 10);
  days[day] = String(BigInt(days[day] ?? 0) + BigInt(micros));
}

/** Every method is synchronous, so that checking a budget and reserving against it cannot be interleaved. */
export class Ledger {
  private readonly file;

  constructor(home: string) {
    const schema = z.object({
      payments: z.array(payment).default([]),
      /** Daily totals of the payments that are no longer listed. */
      earlier: z.record(z.string(), wholeNumber).default({}),
    });
    this.file = lazyFile(home, 'ledger.json', schema);
  }

  /** Oldest first. */
  list(): Payment[] {
    return this.file().value.payments;
  }

  /** In the last 24 hours. */
  spent(connectionId: string): bigint {
    return this.list()
      .filter((entry) => entry.connection_id === connectionId && isRecent(entry))
      .reduce((sum, { micros = '0' }) => sum + BigInt(micros), 0n);
  }

  /** Micros by UTC date. */
  days(): Record<string, string> {
    const days = { ...this.file().value.earlier };
    for (const entry of this.list()) addToDay(days, entry);
    return days;
  }

  /** On return the payment is on disk and counts. */
  reserve(details: Omit<Payment, 'id' | 'at' | 'status'>): Payment {
    if (this.list().filter(isRecent).length >= MAX_A_DAY) {
      throw new GatehouseError('budget_exceeded', `${MAX_A_DAY} payments were made in 24 hours, which is the limit.`, {
        next: 'Try again later.',
      });
    }
    const entry: Payment = { id: randomUUID(), at: new Date().toISOString(), ...details, status: 'unknown' };
    this.file().update((draft) => {
      const surplus = draft.payments.length - KEPT;
      const old = new Set(draft.payments.filter((other, index) => index <= surplus && !isRecent(other)));
      for (const other of old) addToDay(draft.earlier, other);
      draft.payments = [...draft.payments.filter((other) => !old.has(other)), entry];
    });
    return entry;
  }

  /** Only for a payment that never left this process. */
  release(id: string): void {
    this.file().update((draft) => {
      draft.payments = draft.payments.filter((entry) => entry.id !== id);
    });
  }

  conclude(id: string, outcome: Outcome): void {
    this.file().update(({ payments }) => void Object.assign(payments.find((entry) => entry.id === id) ?? {}, outcome));
  }
}
