// How an event is laid out in the table `events`.
import type { AuditEvent, Recorded } from './event.ts';

export const INSERT = `INSERT INTO events (time, kind, tool_name, tool_group, user_subject, auth_type, session_id,
  success, duration_ms, error_message, details, parameters) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;

export interface Row {
  id: number;
  time: number;
  kind: string;
  success: number;
  details: string;
  parameters: string | null;
}

/** The values for INSERT. */
export function toValues(entry: Recorded): (string | number | null)[] {
  const {
    started,
    kind,
    tool_name,
    tool_group = null,
    user_subject = null,
    auth_type = null,
    session_id = null,
    success,
    duration_ms,
    error_message = null,
    parameters = null,
    ...details
  } = entry;
  const outcome = [success ? 1 : 0, duration_ms || 0, error_message];
  const who = [user_subject, auth_type, session_id];
  return [started, kind, tool_name, tool_group, ...who, ...outcome, JSON.stringify(details), parameters];
}

function parseParameters(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

export function toEvent({ id, time, success, details, parameters, ...columns }: Row): AuditEvent {
  return {
    id: String(id),
    timestamp: new Date(time).toISOString(),
    ...Object.fromEntries(Object.entries(columns).filter(([, value]) => value !== null)),
    success: success === 1,
    transport: 'internal',
    source: columns.kind === 'call' ? 'mcp' : 'gatehouse',
    ...(JSON.parse(details) as object),
    ...(parameters !== null && { parameters: parseParameters(parameters) }),
  } as AuditEvent;
}
