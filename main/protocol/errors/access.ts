import type { Catalogue } from './entry.ts';

export const accessErrors = {} as const satisfies Catalogue;
