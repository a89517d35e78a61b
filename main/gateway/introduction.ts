// What Gatehouse says of itself, in answer to `initialize` and `server/discover`.
import { META, MODERN, TASKS_EXTENSION } from '../protocol/eras.ts';
import { RawObject } from '../protocol/raw-json.ts';
import { within } from '../system/patience.ts';
import type { Vantage } from './directory.ts';
import type { Gateway } from './gateway.ts';
import { SERVER_INFO } from './results.ts';

/** Leaves room within the two seconds in which some clients want their answer. */
const OPENING_MS = 1200;

const COMMON = {
  tools: { listChanged: true },
  prompts: { listChanged: true },
  resources: { listChanged: true, subscribe: true },
  logging: {},
  completions: {},
};
const LEGACY_TASKS = { tasks: { list: {}, cancel: {}, requests: { tools: { call: {} } } } };
const MODERN_TASKS = { extensions: { [TASKS_EXTENSION]: {} } };

function ofAll(gateway: Gateway, vantage: Vantage, modern: boolean): object {
  const hasTasks = gateway.directory.reachable(vantage).some(({ catalogue: { facts } }) => {
    if ((facts?.protocolVersion === MODERN) !== modern) return false;
    return modern ? facts?.capabilities.extensions?.[TASKS_EXTENSION] : facts?.capabilities.tasks;
  });
  return {
    capabilities: { ...COMMON, ...(hasTasks && (modern ? MODERN_TASKS : LEGACY_TASKS)) },
    serverInfo: SERVER_INFO,
    instructions: gateway.instructions(vantage.principal),
  };
}

async function ofOne(gateway: Gateway, vantage: Vantage, modern: boolean): Promise<object> {
  const [connection] = gateway.directory.reachable(vantage);
  if (connection && !connection.catalogue.facts) await within(OPENING_MS, connection.list('tools/list'));
  const facts = connection?.catalogue.facts;
  if (!connection || !facts) return { capabilities: COMMON, serverInfo: SERVER_INFO };
  const capabilities = RawObject.of(facts.capabilities);
  if ((facts.protocolVersion === MODERN) !== modern)
    capabilities.delete('tasks').edit('extensions', (extensions) => extensions.delete(TASKS_EXTENSION));
  if (gateway.ownResources?.list(connection).length)
    capabilities.edit('resources', (one) => one.set('subscribe', true));
  const { serverInfo = SERVER_INFO, instructions, others } = facts;
  return { capabilities: JSON.parse(capabilities.toString()) as object, serverInfo, instructions, ...others };
}

export async function introduce(gateway: Gateway, vantage: Vantage, version: string): Promise<RawObject> {
  const modern = version === MODERN;
  const facts = vantage.connection ? await ofOne(gateway, vantage, modern) : ofAll(gateway, vantage, modern);
  if (!modern) return RawObject.of({ protocolVersion: version, ...facts });
  const result = RawObject.of({ supportedVersions: [MODERN], ...facts });
  return result.edit('_meta', (meta) => meta.setRaw(META.serverInfo, result.raw('serverInfo'))).delete('serverInfo');
}
