import type { Exchange } from '../protocol/exchange.ts';
import type { Notification, Request } from '../protocol/message.ts';
import type { RawObject } from '../protocol/raw-json.ts';

/** Where a service's own messages go. */
export interface Listener {
  notify(message: Notification): void;
  /** Resolves with the client's response. */
  ask(request: Pick<Request, 'method' | 'params'>): Promise<RawObject>;
}

/** A client, as a connection knows it. */
export interface Peer {
  readonly id: string;
  readonly capabilities: RawObject;
  readonly modern: boolean;
  readonly logLevel?: string;
  readonly folder?: string;
  /** For what the named connection sends outside any request. */
  listener(connection: string): Listener;
}

export interface Call extends Exchange {
  peer: Peer;
  /** For what the service sends about this request. */
  listener?: Listener;
  /** The client's message, whose unknown members are passed on. */
  like?: RawObject;
  /** Set by the session while the request is with the service: cancels it there. */
  hooks: { cancel?: () => void; cancelled?: boolean };
}
