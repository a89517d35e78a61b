// The path of one request: route, authorize, limit, send, record.
import type { Connection } from '../connections/connection.ts';
import type { Call, Listener } from '../connections/peer.ts';
import { MODERN, NAMED_METHODS, wrongParameterHeader } from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { resultBody, type Request } from '../protocol/message.ts';
import type { RawObject } from '../protocol/raw-json.ts';
import { callRecord } from './call-record.ts';
import type { ClientPeer } from './client-peer.ts';
import type { ClientSession } from './client-session.ts';
import type { Flight } from './flight.ts';
import { renameContents } from './links.ts';
import { mendJsonBlocks, toLegacy } from './results.ts';
import { answerRounds, answerUrlRefusals } from './round-trips.ts';

const ROUTED_BY_NAME = /^(tools\/call|prompts\/get|completion\/complete|resources\/(read|(un)?subscribe))$/;

/** `connection` is for a request of our own making, which names nothing to route by. */
export type Asked = Pick<Request, 'method' | 'params'> & Partial<Request> & { connection?: string };

export interface Route {
  connection: Connection;
  /** The service's own name or URI for the subject, and the client's. */
  name: string;
  exposed?: string;
  params: RawObject;
  /** Whether it is about tasks that the client has started. */
  ownTask?: boolean;
}

async function route(client: ClientSession, { vantage }: ClientPeer, asked: Asked): Promise<Route> {
  const { method, params } = asked;
  const { directory, connections, ownResources } = client.gateway;
  if (!ROUTED_BY_NAME.test(method)) {
    const task = method.startsWith('tasks/') ? client.tasks.find(params.string('taskId')) : undefined;
    const name = asked.connection ?? task?.connection ?? vantage.connection;
    if (!name && method.startsWith('tasks/')) throw new GatehouseError('invalid_input', 'That task is unknown here.');
    if (!name) throw new GatehouseError('method_not_found', `No connection answers ${method.slice(0, 100)} here.`);
    const own = task ? params.copy().set('taskId', task.id) : params;
    return { connection: connections.get(name), name: method, params: own, ownTask: Boolean(task ?? asked.connection) };
  }
  const completes = method === 'completion/complete';
  const subject = completes ? params.object('ref') : params.copy();
  const key = method.startsWith('resources/') || (completes && subject.has('uri')) ? 'uri' : 'name';
  const exposed = subject.string(key);
  if (exposed === undefined) throw new GatehouseError('invalid_input', `${method} needs "${key}".`);
  const served =
    key === 'uri' && exposed.startsWith('gatehouse:')
      ? directory.reachable(vantage).find((one) => ownResources?.read(one, exposed) !== undefined)
      : undefined;
  if (served) return { connection: served, name: exposed, exposed, params };
  const found =
    key === 'uri'
      ? await directory.findUri(vantage, exposed, client.links)
      : directory.findName(vantage, method === 'tools/call' ? 'tools/list' : 'prompts/list', exposed);
  if (found.name !== exposed) subject.set(key, found.name);
  return { ...found, exposed, params: completes ? params.copy().set('ref', subject) : subject };
}

function checkOpen({ gateway: { core, draining }, options: { principal } }: ClientSession): void {
  if (core.settings.value.paused) throw new GatehouseError('paused', 'Gatehouse is paused.');
  if (draining) {
    const description = 'Gatehouse is stopping, and the request was not sent.';
    throw new GatehouseError('gateway_unavailable', description, { next: 'Try again.' });
  }
  if (core.audit.problem)
    throw new GatehouseError('audit_unavailable', `The request was not sent: ${core.audit.problem}`);
  if (principal.revoked.aborted) throw new GatehouseError('unauthorized', 'The credential was revoked or has expired.');
}

async function admit(client: ClientSession, method: string, found: Route, flight: Flight): Promise<void> {
  const { connection, name, params } = found;
  const { access } = client.gateway;
  const { principal, ignoreTools } = client.options;
  checkOpen(client);
  const reads = /^(resources|prompts|completion)\//.test(method);
  const rule = method === 'tools/call' || found.ownTask ? 'mayReach' : reads ? 'mayRead' : 'mayUseAll';
  if (!access[rule](principal, connection))
    throw new GatehouseError('forbidden', `${principal.name} has no scope for this on ${connection.name}.`);
  try {
    access.spend(principal);
  } catch (error) {
    throw (flight.overQuota = GatehouseError.from(error));
  }
  if (method !== 'tools/call') return;

  if (ignoreTools?.test(name)) throw new GatehouseError('tool_ignored', `The tool ${name} is not available.`);
  if (connection.hides(name)) throw new GatehouseError('tool_not_found', `The tool ${name} is not offered.`);
  // Whether a tool is read-only is known only from its definition.
  if (!connection.catalogue.tools.has(name) && !access.mayUseAll(principal, connection))
    await connection.list('tools/list').catch(() => undefined);
  const tool = connection.catalogue.tools.get(name) ?? { name, text: '', readOnly: false };
  const wrong = flight.parameterHeaders && wrongParameterHeader(tool.text, params, flight.parameterHeaders);
  if (wrong) throw new GatehouseError('header_mismatch', `The header ${wrong} is missing or does not match the body.`);
  const asking = access.confirm(principal, connection, tool, flight.lend({ arguments: params.raw('arguments') }));
  if (!asking) return;
  await asking;
  // The person may have taken minutes.
  checkOpen(client);
}

/** Sends a request to its service, and gives the response in the client's era. */
async function send(
  client: ClientSession,
  peer: ClientPeer,
  { method, body: like }: Asked,
  { connection, name, params }: Route,
  flight: Flight,
  listener: Listener,
): Promise<RawObject> {
  const { principal, source = 'mcp' } = client.options;
  const own = method.startsWith('resources/') ? client.gateway.ownResources?.read(connection, name) : undefined;
  if (own !== undefined) {
    const contents = [{ uri: name, mimeType: 'application/json', text: own }];
    return resultBody(method === 'resources/read' ? { contents } : {});
  }
  const once = async (params: RawObject): Promise<RawObject> => {
    const call: Call = flight.lend({
      method,
      params,
      like,
      client: principal.name,
      interactive: true,
      byClient: source === 'mcp',
      headers: flight.parameterHeaders,
      peer,
      listener,
      hooks: flight.hooks,
    });
    return (await connection.request(call)).body;
  };
  if (peer.version === MODERN) return answerUrlRefusals(params, once, listener, flight);
  const body = await answerRounds(params, once, listener, flight);
  const { facts, tools } = connection.catalogue;
  return facts?.protocolVersion === MODERN ? toLegacy(method, body, tools.get(name)?.text) : body;
}

/** Keeps what later requests are routed by, and puts the client's names into the response. */
function follow(client: ClientSession, peer: ClientPeer, method: string, found: Route, body: RawObject): void {
  const { connection, name, exposed = name, params } = found;
  const { links, subscriptions, tasks, gateway } = client;
  if (method === 'tools/call') mendJsonBlocks(body);
  if (method === 'resources/read') renameContents(body, name, exposed);
  if (method === 'resources/subscribe' && body.has('result'))
    subscriptions.add({ connection: connection.name, peer, uri: name, exposed });
  if (method === 'resources/unsubscribe') subscriptions.delete(exposed);
  if (!peer.vantage.connection && (method === 'tools/call' || method === 'tasks/result')) {
    links.lastUsed = connection.name;
    links.note(connection, body, (uri) => gateway.directory.ownerOf(peer.vantage, uri));
  }
  if (!body.has('result') || !(found.ownTask || params.has('task') || peer.version === MODERN)) return;
  const result = body.object('result');
  if (!method.startsWith('tasks/')) tasks.noteCreated(connection, result);
  if (tasks.expose(connection.name, result)) body.set('result', result);
}

/** Resolves with the service's response once it is on record. Rejects only with a GatehouseError. */
export async function relay(
  client: ClientSession,
  peer: ClientPeer,
  request: Asked,
  flight: Flight,
  listenerFor = (connection: string): Listener => peer.listener(connection),
): Promise<RawObject> {
  const { method } = request;
  const started = Date.now();
  let found: Route | undefined;
  let outcome: RawObject | GatehouseError;
  try {
    found = await route(client, peer, request);
    await admit(client, method, found, flight);
    outcome = await send(client, peer, request, found, flight, listenerFor(found.connection.name));
    follow(client, peer, method, found, outcome);
  } catch (cause) {
    outcome = GatehouseError.from(cause);
  }
  if (Object.hasOwn(NAMED_METHODS, method) || outcome instanceof GatehouseError)
    await client.gateway.core.audit.record(callRecord(client, request, found, started, outcome));
  if (outcome instanceof GatehouseError) throw outcome;
  return outcome;
}
