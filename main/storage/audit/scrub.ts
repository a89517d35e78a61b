import { without, type Redactor } from '../redactor.ts';
import type { Settings } from '../settings.ts';
import type { AuditEntry, Recorded } from './event.ts';

export const LONGEST_FIELD = 2000;
/** The fields in which a caller or a service can put text of its own. */
const OUTSIDE_TEXT = ['tool_name', 'tool_group', 'error_message', 'error_code', 'request_id', 'user_agent'] as const;

/** The event as it may be stored: without secrets, and of bounded size. */
export function scrub(entry: AuditEntry, redactor: Redactor, settings: Settings): Recorded {
  const clean = { ...entry, started: Math.round(entry.started ?? Date.now()) };
  const withheld =
    (entry.kind === 'call' || entry.kind === 'request') &&
    settings.value.connections.some(({ name, recordArguments }) => !recordArguments && name === entry.tool_group);
  if (withheld) {
    clean.parameters = undefined;
    // A service's errors often quote the arguments. Our own, which have a code, do not.
    if (!clean.error_code) clean.error_message = undefined;
  } else if (clean.parameters !== undefined) {
    const removed: string[] = [];
    clean.parameters = redactor.json(clean.parameters, removed);
    clean.error_message &&= without(clean.error_message, removed);
  }
  for (const field of OUTSIDE_TEXT) {
    const text = clean[field];
    if (text) clean[field] = redactor.text(text).slice(0, LONGEST_FIELD);
  }
  return clean;
}
