import { randomUUID } from 'node:crypto';
import { cannotAnswer, profileOf, type Listener, type Peer } from '../connections/peer.ts';
import { INPUT_CAPABILITIES, LOG_LEVELS, MODERN } from '../protocol/eras.ts';
import { requestText } from '../protocol/message.ts';
import type { RawObject } from '../protocol/raw-json.ts';
import type { ClientSession } from './client-session.ts';
import type { Vantage } from './directory.ts';

/** A client as services meet it. A modern client is as many as the sets of capabilities that it declares. */
export class ClientPeer implements Peer {
  readonly id = randomUUID();
  readonly owner: string;
  readonly folder?: string;
  readonly profile: string;
  readonly vantage: Vantage;
  logLevel?: string;
  gone = false;

  constructor(
    private readonly client: ClientSession,
    readonly version: string,
    readonly capabilities: RawObject,
  ) {
    const { principal, folder, connection, ignoreTools } = client.options;
    this.owner = principal.id;
    this.folder = folder;
    this.profile = profileOf(capabilities);
    this.vantage = { principal, connection, ignoreTools, peer: this };
  }

  listener(connection: string, outlet = this.client.options.outlet, level?: string): Listener {
    const { client } = this;
    const modern = this.version === MODERN;
    return {
      backlog: () => outlet?.backlog(),
      notify: ({ method, params, body }) => {
        const { access, connections } = client.gateway;
        const source = connections.find(connection);
        if (!source || !access.mayReach(client.options.principal, source)) return;
        if (method === 'notifications/resources/updated') return client.resourceUpdated(source, params);
        if (method === 'notifications/message') {
          const wanted = level ?? this.logLevel;
          const floor = wanted ? LOG_LEVELS.indexOf(wanted) : modern ? Infinity : -1;
          if (LOG_LEVELS.indexOf(params.string('level') ?? '') < floor) return;
        }
        client.tasks.expose(connection, params);
        outlet?.write(requestText(undefined, method, params, body));
      },
      ask: (question, signal) => {
        const needed = INPUT_CAPABILITIES[question.method];
        if (!outlet || modern || this.gone || (needed && !this.capabilities.has(needed)))
          return cannotAnswer(question.method);
        client.tasks.expose(connection, question.params);
        return client.questions.ask(connection, question, outlet, signal);
      },
    };
  }

  listChanged(connection: string, method: string): void {
    this.client.listChanged(this.client.gateway.connections.find(connection), method);
  }

  subscriptionsLost(connection: string): void {
    if (!this.gone) this.client.subscriptions.lost(connection, this);
  }

  /** Ends the sessions that were opened for it. */
  leave(): void {
    this.gone = true;
    for (const connection of this.client.gateway.connections.list()) connection.sessions.release(this);
  }
}
