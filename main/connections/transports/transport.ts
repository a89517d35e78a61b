import type { HttpHeaders } from '../../protocol/exchange.ts';
import type { Message } from '../../protocol/message.ts';

/** While a reader is behind: resolves when more may be read. */
export type HoldBack = () => Promise<void> | undefined;

/** One message on its way to a service, and the place for what comes back on its stream. */
export interface Delivery {
  text: string;
  /** Set for a request. */
  id?: string;
  headers: HttpHeaders;
  onMessage(message: Message, headers?: HttpHeaders): void;
  /** The message was refused, or its stream ended for good. Ignored once the request is answered. */
  onFailure(error: Error): void;
  /** A message that is no request was taken. */
  onAccepted?(): void;
  isSettled(): boolean;
  holdBack?: HoldBack;
  /** Set by a transport that has a stream to close. */
  abort?: () => void;
}

export interface TransportEvents {
  /** The version and credential, for the requests that a transport makes on its own. */
  standingHeaders(): HttpHeaders;
  /** A message that came on no request's stream. */
  onMessage(message: Message): void;
  /** A message on a shared stream that cannot be read. */
  onUnreadable(id: string | undefined, error: Error): void;
  /** For the stream that belongs to no request. */
  holdBack: HoldBack;
  /** That stream was refused, and stays shut until a request has gone through. */
  onDeaf(): void;
  onClose(error: Error): void;
}

export interface Transport {
  /** Whether each request has a stream of its own. */
  readonly hasStreams: boolean;
  send(delivery: Delivery): void;
  /** Opens the stream for messages that belong to no request, where that takes a step. */
  listen?(): void;
  close(): Promise<void>;
}

/** The service did not take the request because its session is gone, so a new session may send it again. */
export class SessionLost extends Error {}
