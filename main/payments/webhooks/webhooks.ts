import { randomBytes, randomUUID } from 'node:crypto';
import { rmSync } from 'node:fs';
import type { Server } from 'node:http';
import { join } from 'node:path';
import * as z from 'zod';
import type { Authenticator, ServiceHandle } from '../../auth/authenticator.ts';
import { GatehouseError, messageOf } from '../../protocol/errors.ts';
import { HttpRefusal, type HttpHeaders } from '../../protocol/exchange.ts';
import { RawObject } from '../../protocol/raw-json.ts';
import { JsonFile } from '../../storage/json-file.ts';
import { vaultKey } from '../../storage/settings/connection.ts';
import type { Core } from '../../system/core.ts';
import { lazyFile } from '../lazy-file.ts';
import { answerOf } from '../replies.ts';
import { listenForWebhooks } from './listener.ts';

const listener = z.object({ url: z.string(), port: z.number() });
const deliveries = z.object({
  deliveries: z.array(z.object({ id: z.string(), received_at: z.string(), body: z.string() })).default([]),
});
type Deliveries = z.output<typeof deliveries>;

export interface Routing {
  deliveryContext?: Record<string, unknown>;
  conversationSessionKey?: string;
}
type Endpoint = Routing & { webhookToken: string };
interface Named {
  id: string;
  name: string;
}

const KEPT = 100;

const uriOf = ({ name }: Named): string => `gatehouse://webhooks/${name}`;

export async function credentialForWebhook(authenticator: Authenticator | undefined): Promise<HttpHeaders> {
  const params = RawObject.of({ name: 'register_webhook' });
  const signal = AbortSignal.timeout(60_000);
  return (
    (await authenticator?.credential({
      method: 'tools/call',
      params,
      client: 'gatehouse',
      interactive: false,
      signal,
    })) ?? {}
  );
}

/** Each connection's endpoint, its registration at the service, and what was delivered to it. */
export class Webhooks {
  /** Why the listener is not running although it should. */
  problem?: string;
  private server?: Server;
  private readonly file;
  private readonly listeners: ((connectionId: string, uri: string) => void)[] = [];

  constructor(private readonly core: Core) {
    this.file = lazyFile(core.home, 'webhooks.json', z.object({ listener: listener.optional() }));
  }

  get listener(): z.output<typeof listener> | undefined {
    return this.file().value.listener;
  }

  readonly resources = {
    list: (connection: Named): { uri: string; name: string; description: string; mimeType: string }[] => {
      if (!this.endpoint(connection.id)) return [];
      const description = `The latest notifications that ${connection.name} sent, newest first.`;
      return [{ uri: uriOf(connection), name: 'Webhook deliveries', description, mimeType: 'application/json' }];
    },
    read: (connection: Named, uri: string): string | undefined =>
      uri === uriOf(connection) && this.endpoint(connection.id)
        ? JSON.stringify({ deliveries: this.deliveries(connection.id) })
        : undefined,
  };

  onDelivery(listener: (connectionId: string, uri: string) => void): void {
    this.listeners.push(listener);
  }

  async start(): Promise<void> {
    try {
      if (this.listener) this.server = await this.listen(this.listener.port);
    } catch (error) {
      this.problem = GatehouseError.from(error).advice;
      this.core.log.write(this.problem);
    }
  }

  /** A port that cannot be opened leaves all as it was. */
  async configure(wanted: z.output<typeof listener> | undefined): Promise<void> {
    const kept = wanted?.port === this.listener?.port ? this.server : undefined;
    const server = kept ?? (wanted && (await this.listen(wanted.port)));
    if (!kept) this.close();
    this.server = server;
    this.problem = undefined;
    this.file().update((draft) => void (draft.listener = wanted));
  }

  has(connectionId: string): boolean {
    return this.endpoint(connectionId) !== undefined || this.core.vault.isLocked(vaultKey(connectionId, 'webhook'));
  }

  /** The public address of a connection's endpoint, if it has one. */
  url(connectionId: string): string | undefined {
    return this.endpoint(connectionId) && this.listener && `${this.listener.url}/hooks/${connectionId}`;
  }

  /** What a service needs in order to deliver; nothing without a public URL. Makes the endpoint if need be. */
  argumentsFor(connectionId: string): object | undefined {
    if (!this.listener) return undefined;
    if (!this.endpoint(connectionId)) this.change(connectionId, {}, true);
    return { webhookUrl: this.url(connectionId), ...this.endpoint(connectionId) };
  }

  /** If the service does not take the change, the earlier token stays good. */
  async register(handle: ServiceHandle, credential: HttpHeaders, routing: Routing = {}, rotate = false): Promise<void> {
    const { id, name } = handle.settings;
    if (!this.listener) throw new GatehouseError('webhooks_off', `${name} cannot deliver: no public URL is set.`);
    const earlier = this.endpoint(id);
    this.change(id, routing, rotate);
    try {
      const reply = await handle.callTool('register_webhook', this.argumentsFor(id) ?? {}, credential);
      const { success } = answerOf('register_webhook', reply, (text) => this.core.redactor.text(text));
      if (success === false) throw new GatehouseError('service_refused', `${name} did not accept the webhook.`);
    } catch (error) {
      if (earlier) this.core.vault.set(vaultKey(id, 'webhook'), earlier);
      else this.core.vault.delete(vaultKey(id, 'webhook'));
      if (!(error instanceof HttpRefusal)) throw error;
      const code = error.status === 401 ? 'sign_in_required' : 'service_refused';
      throw new GatehouseError(code, `${name} refused the webhook with HTTP ${error.status}.`);
    }
  }

  /** A registration belongs to a session, so a new one needs it again. The sign-in stands even if this fails. */
  async registerAgain(handle: ServiceHandle, credential: HttpHeaders | Promise<HttpHeaders>): Promise<void> {
    const { id, name, auth } = handle.settings;
    try {
      const headers = await credential;
      if (this.endpoint(id) || auth.method === 'signup') await this.register(handle, headers);
    } catch (error) {
      const body = GatehouseError.from(error).advice;
      this.core.log.write(`No webhook for ${name}: ${messageOf(error)}`);
      this.core.events.notify({ title: `${name} is signed in, without notifications`, body, topic: 'wallet' });
    }
  }

  /** Newest first. */
  deliveries(connectionId: string): Deliveries['deliveries'] {
    return this.inbox(connectionId).value.deliveries;
  }

  forget(connectionId: string): void {
    rmSync(this.inboxPath(connectionId), { force: true });
  }

  close(): void {
    this.server?.close().closeAllConnections();
    this.server = undefined;
  }

  private endpoint(connectionId: string): Endpoint | undefined {
    return this.core.vault.get(vaultKey(connectionId, 'webhook'));
  }

  private change(connectionId: string, routing: Routing, rotate: boolean): void {
    const key = vaultKey(connectionId, 'webhook');
    if (this.core.vault.isLocked(key)) throw this.core.vault.lockedError('The webhook’s token cannot be read.');
    const earlier = this.endpoint(connectionId);
    const webhookToken = earlier && !rotate ? earlier.webhookToken : randomBytes(32).toString('base64url');
    this.core.vault.set(key, { ...earlier, ...routing, webhookToken });
  }

  private inboxPath(connectionId: string): string {
    return join(this.core.home, 'webhooks', `${connectionId}.json`);
  }

  private inbox(connectionId: string): JsonFile<Deliveries> {
    return new JsonFile(this.inboxPath(connectionId), deliveries);
  }

  private listen(port: number): Promise<Server> {
    return listenForWebhooks(port, {
      token: (id) => this.endpoint(id)?.webhookToken,
      store: (id, body) => this.store(id, body),
    });
  }

  private async store(id: string, text: string): Promise<void> {
    const connection = this.core.settings.value.connections.find((candidate) => candidate.id === id);
    const token = this.endpoint(id)?.webhookToken;
    if (!connection || !token) throw new GatehouseError('not_found', 'This endpoint was removed.');
    const delivery = { id: randomUUID(), received_at: new Date().toISOString(), body: text.replaceAll(token, '') };
    this.inbox(id).update((draft) => void (draft.deliveries = [delivery, ...draft.deliveries].slice(0, KEPT)));
    const { name } = connection;
    await this.core.audit.record({
      kind: 'webhook',
      tool_name: 'webhook.delivery',
      tool_group: name,
      success: true,
      request_chars: text.length,
    });
    this.core.events.notify({
      title: `${name} sent a notification`,
      body: 'Read it on the Wallet screen.',
      topic: 'wallet',
    });
    this.core.events.changed('webhooks');
    for (const listener of this.listeners) listener(id, uriOf(connection));
  }
}
