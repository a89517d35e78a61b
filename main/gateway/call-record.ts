import { GatehouseError } from '../protocol/errors.ts';
import { rawItems, RawObject } from '../protocol/raw-json.ts';
import type { AuditEntry } from '../storage/audit/event.ts';
import type { ClientSession } from './client-session.ts';
import { whoIs } from './principal.ts';
import type { Asked, Route } from './relay.ts';

function outcomeOf(outcome: RawObject | GatehouseError): Partial<AuditEntry> & { success: boolean } {
  if (outcome instanceof GatehouseError) {
    const category =
      [401, 403].includes(outcome.entry.http) || outcome.code === 'sign_in_required' ? 'auth' : 'handler';
    return { success: false, error_code: outcome.code, error_message: outcome.message, error_category: category };
  }
  if (outcome.has('error'))
    return { success: false, error_message: outcome.object('error').string('message'), error_category: 'handler' };
  const result = outcome.object('result');
  const blocks = rawItems(result.raw('content'));
  const sizes = { response_chars: outcome.raw('result')?.length, content_blocks: blocks.length };
  if (result.raw('isError') !== 'true') return { success: true, ...sizes };
  return { success: false, error_category: 'tool', error_message: RawObject.parse(blocks[0]).string('text'), ...sizes };
}

/** The audit log's entry for a relayed request. */
export function callRecord(
  client: ClientSession,
  { method, params, id }: Asked,
  found: Route | undefined,
  started: number,
  outcome: RawObject | GatehouseError,
): AuditEntry {
  const { principal, transport, source = 'mcp', remoteAddress, userAgent } = client.options;
  const isCall = method === 'tools/call';
  const parameters = isCall ? params.raw('arguments') : params.copy().delete('_meta').toString();
  return {
    kind: isCall ? 'call' : 'request',
    tool_name: isCall ? (found?.name ?? params.string('name') ?? '') : method,
    tool_group: found?.connection.name,
    started,
    duration_ms: Date.now() - started,
    transport,
    source,
    request_id: id?.replaceAll('"', ''),
    session_id: client.id,
    ...whoIs(principal),
    parameters: found?.connection.settings.recordArguments === false ? undefined : parameters,
    request_chars: parameters?.length,
    remote_addr: remoteAddress,
    user_agent: userAgent ?? client.clientName,
    ...outcomeOf(outcome),
  };
}
