// The path of one request: route, authorize, limit, send, record.
import type { Connection } from '../connections/connection.ts';
import type { Call, Listener } from '../connections/peer.ts';
import { NAMED_METHODS } from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { resultBody, type Request } from '../protocol/message.ts';
import { rawItems, RawObject } from '../protocol/raw-json.ts';
import type { AuditEntry } from '../storage/audit/event.ts';
import type { ClientSession } from './client-session.ts';
import { mendJsonBlocks, toLegacy } from './results.ts';
import { answerRounds } from './round-trips.ts';

/** A client's request while it is under way. The signal is made on need, since most calls never want one. */
export class Flight {
  readonly hooks: Call['hooks'] = {};
  private controller?: AbortController;

  get signal(): AbortSignal {
    return (this.controller ??= new AbortController()).signal;
  }

  cancel(): void {
    this.hooks.cancelled = true;
    this.hooks.cancel?.();
    (this.controller ??= new AbortController()).abort();
  }
}

export type Asked = Pick<Request, 'method' | 'params'> & Partial<Request>;

interface Route {
  connection: Connection;
  name: string;
  params: RawObject;
}

async function route(client: ClientSession, { method, params }: Asked): Promise<Route> {
  const { directory, connections } = client.gateway;
  const subject = method === 'completion/complete' ? params.object('ref') : params.copy();
  const key =
    method.startsWith('resources/') || (method === 'completion/complete' && subject.has('uri')) ? 'uri' : 'name';
  const exposed = subject.string(key);
  if (!/^(tools\/call|prompts\/get|completion\/complete|resources\/(read|(un)?subscribe))$/.test(method)) {
    const only = client.options.connection;
    const connection = only ? connections.get(only) : client.tasks.get(params.string('taskId') ?? '');
    if (!connection)
      throw new GatehouseError('method_not_found', `No connection answers ${method.slice(0, 100)} here.`);
    return { connection, name: method, params };
  }
  if (exposed === undefined) throw new GatehouseError('invalid_input', `${method} needs "${key}".`);
  const found =
    key === 'uri'
      ? await directory.findUri(client.vantage, exposed, client.lastUsed)
      : directory.findName(client.vantage, method === 'tools/call' ? 'tools/list' : 'prompts/list', exposed);
  if (found.name !== exposed) subject.set(key, found.name);
  return { ...found, params: method === 'completion/complete' ? params.copy().set('ref', subject) : subject };
}

async function admit(
  client: ClientSession,
  method: string,
  { connection, name, params }: Route,
  flight: Flight,
): Promise<void> {
  const { access, core, draining } = client.gateway;
  const { principal, ignoreTools } = client.options;
  if (core.settings.value.paused) throw new GatehouseError('paused', 'Gatehouse is paused.');
  if (draining)
    throw new GatehouseError('gateway_unavailable', 'Gatehouse is stopping, and the request was not sent.', {
      next: 'Try again.',
    });
  if (core.audit.problem)
    throw new GatehouseError('audit_unavailable', `The request was not sent: ${core.audit.problem}`);
  if (principal.revoked.aborted) throw new GatehouseError('unauthorized', 'The credential was revoked or has expired.');
  const ownTask = method.startsWith('tasks/') && client.tasks.has(params.string('taskId') ?? '');
  const reads = /^(resources|prompts|completion)\//.test(method);
  const allowed =
    method === 'tools/call' || ownTask
      ? access.mayReach(principal, connection)
      : access[reads ? 'mayRead' : 'mayUseAll'](principal, connection);
  if (!allowed) throw new GatehouseError('forbidden', `${principal.name} has no scope for this on ${connection.name}.`);
  access.spend(principal);
  if (method !== 'tools/call') return;

  if (connection.hides(name) || ignoreTools?.test(name))
    throw new GatehouseError('tool_not_found', `The tool ${name} is not offered.`);
  // Whether a tool is read-only is known only from its definition.
  if (!connection.catalogue.tools.has(name) && !access.mayUseAll(principal, connection))
    await connection.list('tools/list').catch(() => undefined);
  const tool = connection.catalogue.tools.get(name) ?? { name, text: '', readOnly: false };
  await access.confirm(principal, connection, tool, {
    arguments: params.raw('arguments'),
    get signal() {
      return flight.signal;
    },
  });
}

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

/** Resolves with the service's response once it is on record. Rejects only with a GatehouseError. */
export async function relay(
  client: ClientSession,
  request: Asked,
  flight: Flight,
  listenerFor: (connection: string) => Listener,
): Promise<RawObject> {
  const { core, ownResources } = client.gateway;
  const { principal, transport, source = 'mcp', remoteAddress, userAgent } = client.options;
  const { method } = request;
  const started = Date.now();
  let found: Route | undefined;
  let outcome: RawObject | GatehouseError;
  try {
    found = await route(client, request);
    await admit(client, method, found, flight);
    const { connection, name } = found;
    const listener = listenerFor(connection.name);
    const send = async (params: RawObject): Promise<RawObject> => {
      const call: Call = {
        method,
        params,
        like: request.body,
        client: principal.name,
        interactive: true,
        byClient: source === 'mcp',
        peer: client,
        listener,
        hooks: flight.hooks,
        get signal() {
          return flight.signal;
        },
      };
      return (await connection.request(call)).body;
    };
    const own = method.startsWith('resources/') ? ownResources?.read(connection, name) : undefined;
    client.lastUsed = connection;
    if (own !== undefined)
      outcome = resultBody(
        method === 'resources/read' ? { contents: [{ uri: name, mimeType: 'application/json', text: own }] } : {},
      );
    else if (client.modern) outcome = await send(found.params);
    else
      outcome = toLegacy(
        method,
        await answerRounds(found.params, send, listener),
        connection.catalogue.facts?.protocolVersion,
      );
    if (method === 'tools/call') mendJsonBlocks(outcome);
    if (client.modern || found.params.has('task')) {
      const result = outcome.object('result');
      const task = result.object('task').string('taskId') ?? result.string('taskId');
      if (task) client.tasks.set(task, connection);
    }
  } catch (cause) {
    outcome = GatehouseError.from(cause);
  }

  if (Object.hasOwn(NAMED_METHODS, method) || outcome instanceof GatehouseError) {
    const isCall = method === 'tools/call';
    const parameters = isCall ? request.params.raw('arguments') : request.params.copy().delete('_meta').toString();
    await core.audit.record({
      kind: isCall ? 'call' : 'request',
      tool_name: isCall ? (found?.name ?? request.params.string('name') ?? '') : method,
      tool_group: found?.connection.name,
      started,
      duration_ms: Date.now() - started,
      transport,
      source,
      request_id: request.id?.replaceAll('"', ''),
      session_id: client.id,
      user_subject: principal.name,
      user_email: principal.email,
      auth_type: principal.authType,
      api_key_name: principal.authType === 'apikey' ? principal.name : undefined,
      parameters: found?.connection.settings.recordArguments === false ? undefined : parameters,
      request_chars: parameters?.length,
      remote_addr: remoteAddress,
      user_agent: userAgent ?? client.clientName,
      ...outcomeOf(outcome),
    });
  }
  if (outcome instanceof GatehouseError) throw outcome;
  return outcome;
}
