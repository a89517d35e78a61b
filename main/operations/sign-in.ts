import { scryptSync } from 'node:crypto';
import * as z from 'zod';
import { presets } from '../auth/presets.ts';
import { connectionDraft } from '../storage/settings/draft.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { operation } from './operation.ts';

const named = z.object({ name: z.string() });
const record = ({ name }: { name: string }): { connection: string } => ({ connection: name });

export const signInOperations = {
  'connections.login': operation({
    summary: 'Sign in to a connection',
    access: 'admin',
    input: named.extend({ scopes: z.array(z.string()).optional(), wait: z.boolean().default(true) }),
    record,
    async run({ connections }, { name, scopes, wait }, caller) {
      const connection = connections.get(name);
      await new Promise<unknown>((resolve, reject) => {
        const onPrompt = (prompt: unknown): void => (wait ? caller.report(prompt) : resolve(prompt));
        connection.login({ scopes, openBrowser: true, onPrompt }).then(resolve, reject);
      });
      return connection.view();
    },
  }),
  'connections.cancelLogin': operation({
    summary: 'Give up a sign-in that is under way',
    access: 'admin',
    input: named,
    run({ connections }, { name }) {
      connections.get(name).authenticator?.cancelLogin();
      return connections.get(name).view();
    },
  }),
  'connections.logout': operation({
    summary: 'Sign out of a connection, and revoke its grant where the provider can',
    access: 'admin',
    input: named,
    record,
    async run({ connections }, { name }) {
      await connections.get(name).logout();
      return connections.get(name).view();
    },
  }),
  'presets.list': operation({
    summary: 'List the services that Gatehouse knows by name',
    access: 'admin',
    input: z.object({}),
    run: () => presets,
  }),
  'remote.open': operation({
    summary: 'Make or reuse the connection for a `remote` command',
    access: 'owner',
    input: connectionDraft
      .pick({ headers: true, transport: true, network: true, auth: true, authSecrets: true })
      .extend({ url: z.url(), ignoreTools: z.array(z.string()), takeOver: z.string().optional() }),
    async run({ connections, home }, { ignoreTools, takeOver, ...draft }) {
      // It covers secrets and rests in plain text, so it must be slow to guess from.
      const fingerprint = scryptSync(JSON.stringify(draft), home, 16).toString('hex');
      if (takeOver) draft.authSecrets = { ...draft.authSecrets, takeOver };
      const host = new URL(draft.url).hostname.replace(/[^a-z0-9]+/g, '-').replace(/^-/, '');
      const name = `${host.slice(0, 40)}-${fingerprint.slice(0, 8)}`;
      if (!connections.find(name))
        await connections.add({ ...draft, name, fingerprint }).catch((error: unknown) => {
          // Clients that start together race to add it.
          if (GatehouseError.from(error).code === 'connection_exists') return connections.get(name);
          throw error;
        });
      return { connection: name, ignoreTools };
    },
  }),
};
