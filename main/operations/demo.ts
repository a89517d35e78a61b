import * as z from 'zod';
import { giveConsent, SCOPES } from '../demo/consent.ts';
import { operation } from './operation.ts';
import type { Services } from './services.ts';

type Connection = ReturnType<Services['connections']['get']>;

async function connectDemo({ demo, connections }: Services): Promise<Connection> {
  const known = demo.connectionName();
  const url = await demo.listen();
  if (known) {
    const { target, enabled, auth } = connections.get(known).settings;
    const ready = enabled && target.kind === 'remote' && target.url === url && auth.scopeMeanings;
    return ready
      ? connections.get(known)
      : connections.update(known, { url, enabled: true, auth: { ...auth, scopeMeanings: SCOPES } });
  }
  // A connection of the person's own may have the name.
  let name = 'demo';
  for (let number = 2; connections.find(name); number++) name = `demo-${number}`;
  return connections.add({ name, url, auth: { scopeMeanings: SCOPES } });
}

export const demoOperations = {
  'demo.start': operation({
    summary: 'Start the built-in demo service and add a connection to it',
    access: 'admin',
    input: z.object({}),
    record: () => ({}),
    async run(services) {
      const connection = await connectDemo(services);
      await connection.check();
      return { name: connection.name, connection: connection.view() };
    },
  }),
  'demo.consent': operation({
    summary: 'Sign in to the demo service without a browser',
    access: 'owner',
    input: z.object({}),
    async run(services, _input, { signal }) {
      const connection = await connectDemo(services);
      const url = await services.demo.listen();
      await new Promise((resolve, reject) => {
        connection
          .login({ openBrowser: false, onPrompt: (prompt) => void giveConsent(prompt.url, url, signal).catch(reject) })
          .then(resolve, reject);
      });
      await connection.check();
      return { connection: connection.view() };
    },
  }),
};
