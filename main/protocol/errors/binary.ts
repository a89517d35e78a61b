import type { Catalogue } from './entry.ts';

export const binaryErrors = {} as const satisfies Catalogue;
