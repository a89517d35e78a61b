import { GatehouseError, type ErrorFields } from '../protocol/errors.ts';
import { HttpRefusal } from '../protocol/exchange.ts';
import { clip } from '../protocol/rate-limit.ts';
import { isRecord } from '../protocol/raw-json.ts';
import { SessionLost } from './transports/transport.ts';

/** The four fields, where a service sends them itself. */
export function ownFields(body: unknown): ErrorFields | undefined {
  if (!isRecord(body)) return undefined;
  const { error_code: code, error_description: description, actionable_next_step: next, retryable } = body;
  if (typeof code !== 'string' || typeof description !== 'string' || typeof next !== 'string') return undefined;
  return {
    error_code: clip(code, 100),
    error_description: clip(description, 300),
    actionable_next_step: clip(next, 300),
    retryable: retryable === true,
  };
}

/** Any failure of a request, as a client or the person should read it. */
export function explain(name: string, cause: unknown, redact: (text: string) => string): GatehouseError {
  if (cause instanceof SessionLost)
    return new GatehouseError('service_unreachable', `${name} keeps forgetting its session.`);
  if (!(cause instanceof HttpRefusal)) return GatehouseError.from(cause);
  const { status, headers } = cause;
  const facts = ownFields(cause.json());
  const said =
    facts?.error_description ?? (headers['content-type']?.includes('html') ? '' : clip(cause.body.trim(), 300));
  const description = redact(`${name} answered HTTP ${status}${said && `: ${said}`}.`);
  if (facts) return new GatehouseError('service_refused', description, { facts });
  if (status >= 500) return new GatehouseError('outcome_unknown', `${description} The outcome is unknown.`);
  if (status === 401)
    return new GatehouseError('sign_in_required', description, { next: `Run \`gatehouse login ${name}\`.` });
  const wrongUrl = status < 400 || status === 404 || status === 405;
  return new GatehouseError('service_refused', description, {
    next: wrongUrl ? 'Check that the URL is the service’s MCP endpoint.' : undefined,
  });
}
