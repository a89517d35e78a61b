import * as z from 'zod';
import { credentialForWebhook } from '../payments/webhooks/webhooks.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { operation } from './operation.ts';

export const webhookOperations = {
  'webhooks.status': operation({
    summary: 'Show the webhook listener and each connection’s endpoint',
    access: 'admin',
    input: z.object({}),
    run: ({ payments: { webhooks }, connections }) => ({
      listener: webhooks.listener,
      problem: webhooks.problem,
      endpoints: connections
        .list()
        .filter(({ id }) => webhooks.has(id))
        .map(({ id, name }) => ({ connection: name, url: webhooks.url(id) })),
    }),
  }),
  'webhooks.listen': operation({
    summary: 'Serve webhooks on a loopback port that a public URL forwards to; without a URL, stop',
    access: 'owner',
    input: z.object({
      url: z
        .string()
        .regex(/^https:\/\/[^\s?#@]+$/, 'use a public https URL without a query')
        .pipe(z.url())
        .optional(),
      port: z.number().int().min(1).max(65_535).optional(),
    }),
    record: (input) => input,
    async run({ payments: { webhooks }, port: gatewayPort }, { url, port }) {
      const wanted = port ?? webhooks.listener?.port ?? gatewayPort + 1;
      await webhooks.configure(url ? { url: url.replace(/\/+$/, ''), port: wanted } : undefined);
      return { listener: webhooks.listener };
    },
  }),
  'webhooks.register': operation({
    summary: 'Register a connection’s endpoint at its service, with a new token if asked',
    access: 'owner',
    input: z.object({
      connection: z.string(),
      rotate: z.boolean().default(false),
      deliveryContext: z.record(z.string(), z.unknown()).optional(),
      conversationSessionKey: z.string().optional(),
    }),
    record: ({ connection, rotate }) => ({ connection, rotate }),
    async run({ payments, connections }, { connection: name, rotate, ...routing }) {
      const connection = connections.get(name);
      await connection.check();
      const handle = payments.handles.get(connection.id);
      if (!handle) throw new GatehouseError('invalid_input', `${name} is not an enabled remote connection.`);
      await payments.webhooks.register(handle, await credentialForWebhook(connection.authenticator), routing, rotate);
      return { connection: name, url: payments.webhooks.url(connection.id) };
    },
  }),
  'webhooks.deliveries': operation({
    summary: 'List what a service delivered, newest first',
    access: 'admin',
    input: z.object({ connection: z.string() }),
    run: ({ payments, connections }, { connection }) => ({
      deliveries: payments.webhooks.deliveries(connections.get(connection).id),
    }),
  }),
};
