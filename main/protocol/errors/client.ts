import type { Catalogue } from './entry.ts';

export const clientErrors = {} as const satisfies Catalogue;
