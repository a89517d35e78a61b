import type { Catalogue } from './entry.ts';

export const authErrors = {} as const satisfies Catalogue;
