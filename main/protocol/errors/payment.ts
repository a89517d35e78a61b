import type { Catalogue } from './entry.ts';

export const paymentErrors = {} as const satisfies Catalogue;
