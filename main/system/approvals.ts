import { randomUUID } from 'node:crypto';
import { GatehouseError } from '../protocol/errors.ts';
import type { Events } from './events.ts';

export interface Question {
  /** The last three concern money, and only the person may answer them. */
  kind: 'tool' | 'client' | 'payment' | 'budget' | 'backup';
  title: string;
  details: { label: string; value: string }[];
  /** For a client that pairs by OAuth: the scopes that it asks for, which the person may change. */
  scopes?: string[];
}

export interface Approval extends Question {
  id: string;
  expires_at: string;
}

export interface Verdict {
  outcome: 'approved' | 'denied' | 'unanswered';
  scopes?: string[];
}

/** Of each kind, so that strangers who ask to pair cannot crowd out the other questions. */
export const MAX_WAITING = 100;
export const MAX_WAITING_CLIENTS = 10;

/** Questions that wait for the person's answer in the window or the portal. */
export class Approvals {
  private readonly waiting = new Map<string, { approval: Approval; settle: (verdict: Verdict) => void }>();
  private attendants = 0;

  constructor(private readonly events: Events) {}

  /** Whether the desktop app or a portal is there to show a question. */
  get attended(): boolean {
    return this.attendants > 0;
  }

  /** Counts as `attended` until the returned function is called. */
  attend(): () => void {
    this.attendants++;
    return () => void this.attendants--;
  }

  list(): Approval[] {
    return [...this.waiting.values()].map(({ approval }) => approval);
  }

  ask(question: Question, { timeoutMs, signal }: { timeoutMs: number; signal?: AbortSignal }): Promise<Verdict> {
    const alike = this.list().filter(({ kind }) => kind === question.kind).length;
    const full = alike >= (question.kind === 'client' ? MAX_WAITING_CLIENTS : MAX_WAITING);
    if (signal?.aborted || full) return Promise.resolve({ outcome: 'unanswered' });
    const approval = { ...question, id: randomUUID(), expires_at: new Date(Date.now() + timeoutMs).toISOString() };
    return new Promise((resolve) => {
      const settle = (verdict: Verdict): void => {
        clearTimeout(timer);
        signal?.removeEventListener('abort', giveUp);
        this.waiting.delete(approval.id);
        this.events.changed('approvals');
        resolve(verdict);
      };
      const giveUp = (): void => settle({ outcome: 'unanswered' });
      const timer = setTimeout(giveUp, timeoutMs);
      signal?.addEventListener('abort', giveUp);
      if (alike === 0) {
        this.events.notify({ title: 'Gatehouse needs your answer', body: question.title, topic: 'approvals' });
      }
      this.waiting.set(approval.id, { approval, settle });
      this.events.changed('approvals');
    });
  }

  answer(id: string, verdict: Verdict): void {
    const entry = this.waiting.get(id);
    if (!entry) {
      throw new GatehouseError('not_found', 'That question is no longer waiting.', { next: 'Have it asked again.' });
    }
    entry.settle(verdict);
  }

  close(): void {
    for (const { settle } of this.waiting.values()) settle({ outcome: 'unanswered' });
  }
}
