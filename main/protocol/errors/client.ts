import type { Catalogue } from './entry.ts';

export const clientErrors = {
  config_unreadable: {
    meaning: 'A client’s config file cannot be read. It was left as it is.',
    next: 'Mend the file, then try again.',
    http: 409,
  },
} as const satisfies Catalogue;
