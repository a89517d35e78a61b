import type { Approvals, Question, Verdict } from '../system/approvals.ts';

const ANSWER_WITHIN_MS = 120_000;

/** A question that only the person may answer, with its facts by their labels. */
export interface MoneyQuestion extends Pick<Question, 'title'> {
  kind: 'payment' | 'budget' | 'backup';
  facts: Record<string, string>;
}

export async function askPerson(
  approvals: Approvals,
  { facts, ...question }: MoneyQuestion,
  signal: AbortSignal,
): Promise<Verdict['outcome']> {
  const details = Object.entries(facts).map(([label, value]) => ({ label, value }));
  return (await approvals.ask({ ...question, details }, { timeoutMs: ANSWER_WITHIN_MS, signal })).outcome;
}
