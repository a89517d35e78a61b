import { createHash } from 'node:crypto';
import { existsSync } from 'node:fs';
import { dirname, join } from 'node:path';
import * as z from 'zod';
import type { ConfigFile } from '../clients/config-file.ts';
import { readEntry } from '../clients/entries.ts';
import { CLIENT_IDS, knownClients, type ClientId, type KnownClient, type Launcher } from '../clients/known-clients.ts';
import { GatehouseError, messageOf, type ErrorFields } from '../protocol/errors.ts';
import { operation } from './operation.ts';
import type { Services } from './services.ts';

/** The caller's variables, which say where the files are and fill in an entry's. */
const where = z.object({ env: z.record(z.string(), z.string().optional()).optional() });
const one = where.extend({ id: z.enum(CLIENT_IDS) });
const record = ({ id }: { id: ClientId }): { client: string } => ({ client: id });

interface ClientView {
  id: ClientId;
  name: string;
  path: string;
  installed: boolean;
  connected: boolean;
  servers: string[];
  problem?: ErrorFields;
}

async function openFile(client: KnownClient): Promise<ConfigFile> {
  return new (await import('../clients/config-file.ts')).ConfigFile(client);
}

function clientOf(services: Services, { id, env = services.env }: z.output<typeof one>): KnownClient {
  return knownClients(env, services.platform).find((client) => client.id === id) as KnownClient;
}

/** Absolute paths and our own runtime, so that it starts under any PATH. */
function launcher({ dist, env, home, port }: Services, id: ClientId): Launcher {
  const variables = {
    ...(process.versions.electron && { ELECTRON_RUN_AS_NODE: '1' }),
    ...(env.GATEHOUSE_HOME && { GATEHOUSE_HOME: home }),
    ...(env.GATEHOUSE_PORT && { GATEHOUSE_PORT: String(port) }),
  };
  return { command: process.execPath, args: [join(dist, 'gatehouse.cjs'), 'bridge', '--client', id], env: variables };
}

async function viewOf(client: KnownClient): Promise<ClientView> {
  const { id, name, path } = client;
  const view = {
    id,
    name,
    path,
    installed: existsSync(id === 'claude-code' ? path : dirname(path)),
    connected: false,
    servers: [],
  };
  try {
    const { gatehouse, ...others } = (await openFile(client)).servers;
    return { ...view, connected: Boolean(gatehouse), servers: Object.keys(others) };
  } catch (error) {
    return { ...view, problem: GatehouseError.from(error).fields };
  }
}

export const clientOperations = {
  'clients.list': operation({
    summary: 'The known clients, and whether each has our entry',
    access: 'owner',
    input: where,
    run: async (services, { env = services.env }) => ({
      clients: await Promise.all(knownClients(env, services.platform).map(viewOf)),
    }),
  }),
  'clients.connect': operation({
    summary: 'Write our entry into a client’s config file',
    access: 'owner',
    input: one,
    record,
    async run(services, input) {
      const client = clientOf(services, input);
      const warnings = (await openFile(client)).connect(client.entry(launcher(services, client.id)), services.vault);
      return { client: await viewOf(client), warnings };
    },
  }),
  'clients.disconnect': operation({
    summary: 'Take our entry out of a client’s config file',
    access: 'owner',
    input: one,
    record,
    async run(services, input) {
      const client = clientOf(services, input);
      (await openFile(client)).disconnect(services.vault);
      return { client: await viewOf(client) };
    },
  }),
  'clients.import': operation({
    summary: 'Make connections from a client’s servers',
    access: 'owner',
    input: one,
    record,
    async run(services, input) {
      const { connections } = services;
      const client = clientOf(services, input);
      const { gatehouse, ...servers } = (await openFile(client)).servers;
      const imported: string[] = [];
      const skipped: { name: string; reason: string }[] = [];
      for (const [given, entry] of Object.entries(servers)) {
        try {
          const { enabled, ...server } = readEntry(entry, client.variable, input.env ?? services.env);
          const fingerprint = createHash('sha256').update(JSON.stringify(server)).digest('hex');
          const same = connections.list().find(({ settings }) => settings.fingerprint === fingerprint);
          if (same) throw new Error(`it is already here as ${same.name}`);
          const base =
            given
              .replace(/[^A-Za-z0-9]+/g, '-')
              .slice(0, 40)
              .replace(/^-|-$/g, '') || 'server';
          const name = connections.find(base) ? `${base}-${client.id}` : base;
          imported.push((await connections.add({ ...server, name, enabled, fingerprint })).name);
        } catch (error) {
          skipped.push({ name: given, reason: messageOf(error) });
        }
      }
      return { imported, skipped };
    },
  }),
};
