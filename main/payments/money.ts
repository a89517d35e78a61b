// Dollars are counted in whole millionths ("micros"), so no amount is ever a fraction.
import * as z from 'zod';

export const wholeNumber = z.string().regex(/^\d{1,78}$/, 'use a whole number');

export const dollars = z
  .union([z.string(), z.number().transform(String)])
  .pipe(z.string().regex(/^\$?(\d{1,9}(\.\d{1,6})?|\.\d{1,6})$/, 'use dollars with at most 6 decimals, such as 0.05'));

export function toMicros(amount: string): bigint {
  const [whole = '', fraction = ''] = amount.replace('$', '').split('.');
  return BigInt(whole + fraction.padEnd(6, '0'));
}

/** Such as `0.05`: exact, with at least two decimals. */
export function toDollars(micros: bigint | string): string {
  const digits = String(micros).padStart(7, '0');
  return `${digits.slice(0, -6)}.${digits.slice(-6).replace(/0{1,4}$/, '')}`;
}
