import * as z from 'zod';
import { presets } from '../auth/presets.ts';
import { operation } from './operation.ts';
import { remoteOperations } from './remote.ts';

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
  ...remoteOperations,
};
