const format = new Intl.NumberFormat('en-US', { style: 'currency', currency: 'USD', maximumFractionDigits: 6 });

/** For showing only: the gateway counts in integers. */
export const formatDollars = (usd: string | number): string => format.format(Number(usd));

/** The props of a field for an amount. */
export const DOLLAR_FIELD = {
  inputMode: 'decimal',
  pattern: String.raw`\s*\$?(\d{1,9}(\.\d{1,6})?|\.\d{1,6})\s*`,
  title: 'Dollars with at most 6 decimals, such as 0.05',
  required: true,
} as const;
