import { createHash } from 'node:crypto';
import { INPUT_CAPABILITIES, LATEST_LEGACY } from '../protocol/eras.ts';
import { GatehouseError } from '../protocol/errors.ts';
import type { Exchange } from '../protocol/exchange.ts';
import { errorBody, type Notification, type Request } from '../protocol/message.ts';
import { RawObject } from '../protocol/raw-json.ts';

export type Question = Pick<Request, 'method' | 'params'>;

/** Where a service's own messages go. */
export interface Listener {
  notify(message: Notification): void;
  /** Resolves with the client's response. The signal withdraws the question. */
  ask(question: Question, signal: AbortSignal): Promise<RawObject>;
  /** While the client is behind with reading: resolves when it has caught up. */
  backlog(): Promise<void> | undefined;
}

/** A client with one set of capabilities, as a connection knows it. */
export interface Peer {
  readonly id: string;
  /** Who it is, from one conversation to the next. */
  readonly owner: string;
  readonly version: string;
  readonly capabilities: RawObject;
  /** See `profileOf`. */
  readonly profile: string;
  readonly logLevel?: string;
  readonly folder?: string;
  readonly gone: boolean;
  /** For what the named connection sends outside any request. */
  listener(connection: string): Listener;
  listChanged(connection: string, method: string): void;
  /** The service no longer knows which resources this client follows. */
  subscriptionsLost(connection: string): void;
}

export interface Call extends Exchange {
  peer: Peer;
  /** For what the service sends about this request. */
  listener?: Listener;
  /** The client's message, whose unknown members are passed on. */
  like?: RawObject;
  /** `cancel` is set by whatever the request waits for, and ends that wait. */
  hooks: { cancel?: () => void; cancelled?: boolean };
}

/** Equal for clients that a service would treat alike, and empty for one that offers a service nothing. */
export function profileOf(capabilities: RawObject): string {
  const members = (name: string): string[] => [...capabilities.object(name).keys()].map((key) => `${name}.${key}`);
  const offered = [
    ...[...Object.values(INPUT_CAPABILITIES), 'tasks'].filter((name) => capabilities.has(name)),
    ...['elicitation', 'sampling', 'extensions', 'experimental'].flatMap(members),
  ];
  return offered.length > 0 ? createHash('sha256').update(offered.sort().join()).digest('hex').slice(0, 12) : '';
}

export function cannotAnswer(method: string): Promise<RawObject> {
  return Promise.resolve(errorBody(new GatehouseError('method_not_found', `No client here can answer ${method}.`)));
}

export function cancelled(): GatehouseError {
  return new GatehouseError('cancelled', 'The client cancelled the request.');
}

const nothing = (): undefined => undefined;

/** Gatehouse itself, as a client that can be asked nothing. */
export const SELF: Peer = {
  id: 'gatehouse',
  owner: 'gatehouse',
  version: LATEST_LEGACY,
  capabilities: RawObject.of({}),
  profile: '',
  gone: false,
  listener: () => ({ notify: nothing, backlog: nothing, ask: ({ method }) => cannotAnswer(method) }),
  listChanged: nothing,
  subscriptionsLost: nothing,
};

/** A request of our own making, in the session that serves `peer`. */
export function ownCall(method: string, params: object, peer = SELF, interactive = false): Call {
  const { signal } = new AbortController();
  return { method, params: RawObject.of(params), peer, client: 'gatehouse', interactive, signal, hooks: {} };
}
