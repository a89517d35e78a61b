import type { AuditEvent } from '../../../main/storage/audit/event.ts';

/** The parameters of `audit.events`, as text. */
export type Filter = Record<string, string>;

export const KINDS: Record<AuditEvent['kind'], string> = {
  call: 'Tool call',
  request: 'Request',
  refusal: 'Refusal',
  'sign-in': 'Sign-in',
  change: 'Change',
  install: 'Install',
  payment: 'Payment',
  webhook: 'Webhook',
};
