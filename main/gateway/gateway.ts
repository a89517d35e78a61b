import type { Connection } from '../connections/connection.ts';
import type { Connections } from '../connections/connections.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { checkJson, errorCodeOf } from '../protocol/message.ts';
import { RawObject } from '../protocol/raw-json.ts';
import type { Core } from '../system/core.ts';
import { within } from '../system/patience.ts';
import { ClientSession, type ClientOptions } from './client-session.ts';
import { Directory } from './directory.ts';
import type { AccessRules, Principal, Tool } from './principal.ts';

const DRAIN_MS = 3000;

/** Resources that Gatehouse itself serves for a connection. */
export interface OwnResources {
  list(connection: Connection): object[];
  read(connection: Connection, uri: string): string | undefined;
}

/** The clients that are connected, and the way in for calls that come from no MCP client. */
export class Gateway {
  readonly directory: Directory;
  readonly clients = new Set<ClientSession>();
  ownResources?: OwnResources;
  draining = false;

  constructor(
    readonly core: Core,
    readonly connections: Connections,
    readonly access: AccessRules,
  ) {
    this.directory = new Directory(connections, access);
    connections.onTools = (connection) => {
      access.observe(connection, connection.tools());
      core.events.changed('tools');
    };
    connections.onRemoved = (connection) => access.forget(connection);
    connections.onListChanged = (connection, method) =>
      this.clients.forEach((client) => client.listChanged(connection, method));
    access.onChange(() => this.clients.forEach((client) => client.listChanged()));
  }

  open(options: ClientOptions): ClientSession {
    return new ClientSession(this, options);
  }

  sessions(): { principal: Principal; transport: string; clientName?: string; since: string }[] {
    return [...this.clients].map(({ options: { principal, transport }, clientName, since }) => ({
      principal,
      transport,
      clientName,
      since,
    }));
  }

  instructions(principal: Principal): string {
    const own = this.directory
      .reachable({ principal })
      .flatMap(({ name, catalogue: { facts } }) => (facts?.instructions ? [`## ${name}\n${facts.instructions}`] : []));
    return ['Gatehouse relays several services. Tools and prompts are named SERVICE__name.', ...own].join('\n\n');
  }

  async tools(
    principal: Principal,
    connection?: string,
  ): Promise<{ name: string; connection: Connection; tool: Tool }[]> {
    const listed = await this.directory.list({ principal, connection }, 'tools/list');
    return listed.map(({ item, ...rest }) => ({ ...rest, tool: item }));
  }

  /** Returns the result's JSON text. */
  async callTool(
    principal: Principal,
    call: { connection?: string; name: string; arguments?: string; source: string; signal: AbortSignal },
  ): Promise<string> {
    const { connection, name, arguments: args = '{}', source, signal } = call;
    if (checkJson(args) || !args.trimStart().startsWith('{')) {
      throw new GatehouseError('invalid_input', 'The arguments are not a JSON object.', {
        next: `Give them as '{"name": "value"}'.`,
      });
    }
    const client = this.open({ principal, connection, source, transport: source === 'cli' ? 'socket' : 'http' });
    signal.addEventListener('abort', () => client.close());
    try {
      const body = await client.callOnce(
        RawObject.of({ name }).setRaw('arguments', args.replace(/[\r\n]/g, ' ').trim()),
      );
      const result = body.raw('result');
      if (result) return result;
      throw new GatehouseError(
        'service_error',
        `The service refused the call: ${body.object('error').string('message')}.`,
        {
          facts: { rpc_code: errorCodeOf(body) },
        },
      );
    } finally {
      client.close();
    }
  }

  offerResources(resources: OwnResources): void {
    this.ownResources = resources;
  }

  resourceUpdated(connectionId: string, uri: string): void {
    const connection = this.connections.list().find(({ id }) => id === connectionId);
    if (connection) for (const client of this.clients) client.resourceUpdated(connection, RawObject.of({ uri }));
  }

  /** Refuses new calls, and gives those under way a moment. */
  async drain(milliseconds = DRAIN_MS): Promise<void> {
    this.draining = true;
    for (const { options } of this.clients) options.onDrain?.();
    await within(milliseconds, Promise.all([...this.clients].map((client) => client.idle())));
  }
}
