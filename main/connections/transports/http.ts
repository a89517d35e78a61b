import type { Dispatcher } from 'undici';
import { GatehouseError } from '../../protocol/errors.ts';
import { HttpRefusal, type HttpHeaders } from '../../protocol/exchange.ts';
import { httpCall, type HttpCall } from './http-call.ts';
import { badReply, readMessages } from './replies.ts';
import { SessionLost, type Delivery, type Transport, type TransportEvents } from './transport.ts';

export const POST_HEADERS = { 'content-type': 'application/json', accept: 'application/json, text/event-stream' };
const RETRY_MS = { first: 500, longest: 30_000 };
const MAX_RESUMES = 5;
const GOODBYE_MS = 1000;

export interface HttpEndpoint {
  url: URL;
  dispatcher(): Dispatcher;
  /** The person's own headers. */
  headers: HttpHeaders;
}

/** Streamable HTTP, with or without a session. */
export class HttpTransport implements Transport {
  readonly hasStreams = true;
  private session: HttpHeaders = {};
  /** The version and credential of the latest request, for the requests that we make on our own. */
  private latest: HttpHeaders = {};
  private stopListening?: () => void;
  private listening = false;
  private closed = false;

  constructor(
    private readonly endpoint: HttpEndpoint,
    private readonly events: TransportEvents,
  ) {}

  send(delivery: Delivery): void {
    this.latest = delivery.headers;
    this.stream(delivery, { retry: RETRY_MS.first, failures: 0 }, delivery.text);
    if (this.listening) this.listen();
  }

  listen(lastId?: string, pause = RETRY_MS.first): void {
    this.listening = true;
    if (this.closed || this.stopListening) return;
    const again = (error?: Error): void => {
      const refused = error instanceof HttpRefusal && error.status < 500 && error.status !== 409;
      if (refused) return;
      const timer = setTimeout(() => {
        this.stopListening = undefined;
        this.listen(lastId, Math.min(pause * 2, RETRY_MS.longest));
      }, pause).unref();
      this.stopListening = () => clearTimeout(timer);
    };
    this.stopListening = this.call('GET', this.resumeHeaders(lastId), {
      onRetry: (wait) => (pause = wait),
      onEvent: ({ id, data }) => {
        lastId = id ?? lastId;
        for (const message of readMessages(data)) if (message.kind !== 'malformed') this.events.onMessage(message);
      },
      onEnd: (body) => body === undefined && again(),
      onError: again,
    });
  }

  async close(): Promise<void> {
    this.closed = true;
    this.stopListening?.();
    if (!this.session['mcp-session-id']) return;
    await new Promise<unknown>((resolve) => {
      const abort = this.call('DELETE', this.resumeHeaders(), { onEnd: resolve, onError: resolve });
      setTimeout(() => resolve(abort()), GOODBYE_MS).unref();
    });
  }

  private resumeHeaders(lastId?: string): HttpHeaders {
    const { authorization, 'mcp-protocol-version': version } = this.latest;
    return {
      accept: 'text/event-stream',
      ...(authorization && { authorization }),
      ...(version && { 'mcp-protocol-version': version }),
      ...(lastId && { 'last-event-id': lastId }),
    };
  }

  private call(
    method: HttpCall['method'],
    headers: HttpHeaders,
    rest: Omit<HttpCall, 'dispatcher' | 'url' | 'method' | 'headers'>,
  ): () => void {
    const { endpoint } = this;
    const all = { ...endpoint.headers, ...this.session, ...headers };
    return httpCall({ dispatcher: endpoint.dispatcher(), url: endpoint.url, method, headers: all, ...rest });
  }

  /** Posts `body`, or without one resumes the request's stream after its last event. */
  private stream(delivery: Delivery, state: { lastId?: string; retry: number; failures: number }, body?: string): void {
    let replyHeaders: HttpHeaders | undefined;
    const hadSession = 'mcp-session-id' in this.session;
    const read = (text: string): void => {
      for (const message of readMessages(text)) {
        if (message.kind !== 'malformed') delivery.onMessage(message, replyHeaders);
        else if (delivery.id) delivery.onFailure(badReply(message.error));
      }
    };
    const broken = (error?: Error): void => {
      if (delivery.isSettled()) return;
      if (state.lastId && !this.closed && state.failures++ < MAX_RESUMES) {
        const timer = setTimeout(() => this.stream(delivery, state), state.retry);
        delivery.abort = () => clearTimeout(timer);
      } else if (error && body !== undefined) {
        delivery.onFailure(error);
      } else {
        delivery.onFailure(
          new GatehouseError(
            'outcome_unknown',
            'The service ended its reply with no answer, so the outcome is unknown.',
          ),
        );
      }
    };
    const headers = body === undefined ? this.resumeHeaders(state.lastId) : { ...POST_HEADERS, ...delivery.headers };
    delivery.abort = this.call(body === undefined ? 'GET' : 'POST', headers, {
      body,
      onOpen: (received) => {
        replyHeaders = received;
        for (const name of ['mcp-session-id', 'x-docdex-mcp-session'])
          if (received[name]) this.session[name] ??= received[name];
        if (!delivery.id) delivery.onAccepted?.();
      },
      onRetry: (wait) => (state.retry = wait),
      onEvent: ({ id, event, data }) => {
        if (id) Object.assign(state, { lastId: id, failures: 0 });
        if (!event || event === 'message') read(data);
      },
      onEnd: (text) => {
        if (text) read(text);
        broken();
      },
      onError: (error) => {
        const refusal = error instanceof HttpRefusal && hadSession && body !== undefined ? error : undefined;
        // Many servers say 400 where the specification says 404.
        const lost = refusal?.status === 404 || (refusal?.status === 400 && /session/i.test(refusal.body));
        broken(lost ? new SessionLost() : error);
      },
    });
  }
}
