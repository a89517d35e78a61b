// The four lists, and the list of tasks, as one client sees them. Each is one page.
import { LISTS, MODERN, type ListMethod } from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { resultBody } from '../protocol/message.ts';
import { RawObject } from '../protocol/raw-json.ts';
import type { ClientPeer } from './client-peer.ts';
import type { ClientSession } from './client-session.ts';
import { COMPACT_TOOLS } from './compact-tools.ts';
import { Directory } from './directory.ts';
import type { Flight } from './flight.ts';
import { relay } from './relay.ts';
import { legacyTool, withoutModernMembers } from './results.ts';

const MAX_TASK_PAGES = 100;

export async function list(
  client: ClientSession,
  { vantage, version }: ClientPeer,
  method: ListMethod,
  params: RawObject,
): Promise<RawObject> {
  const { directory, access, ownResources } = client.gateway;
  const { principal } = vantage;
  if (params.string('cursor'))
    throw new GatehouseError('invalid_input', 'That cursor is not one of ours.', { next: 'List again without one.' });
  if (method === 'tools/list' && principal.compactTools) return resultBody({ tools: COMPACT_TOOLS });
  const { listed, others } = await directory.page(vantage, method);
  const texts = listed.map((one) => {
    const text = Directory.textOf(one, method);
    const translates = version !== MODERN && one.connection.catalogue.facts?.protocolVersion === MODERN;
    return translates && method === 'tools/list' ? legacyTool(text) : text;
  });
  if (method === 'resources/list' && ownResources) {
    for (const connection of directory.reachable(vantage).filter((one) => access.mayRead(principal, one)))
      texts.push(...ownResources.list(connection).map((resource) => JSON.stringify(resource)));
  }
  // What a client sees depends on its scopes, so the service's word on caching does not hold for it.
  const result = others ? withoutModernMembers(others.copy()) : RawObject.of({});
  return resultBody(result.setRaw(LISTS[method].items, `[${texts.join(',')}]`));
}

export async function listTasks(client: ClientSession, peer: ClientPeer, flight: Flight): Promise<RawObject> {
  const texts: string[] = [];
  for (const connection of client.tasks.connections) {
    let cursor: string | undefined;
    for (let page = 0; page < MAX_TASK_PAGES && (page === 0 || cursor); page++) {
      const asked = { method: 'tasks/list', params: RawObject.of({ cursor }), connection };
      const body = await relay(client, peer, asked, flight).catch(() => undefined);
      const result = body?.object('result') ?? RawObject.of({});
      texts.push(...client.tasks.own(connection, result));
      cursor = result.string('nextCursor');
    }
  }
  return resultBody(RawObject.of({}).setRaw('tasks', `[${texts.join(',')}]`));
}
