import { GatehouseError } from '../../protocol/errors.ts';
import { HttpRefusal, type HttpHeaders } from '../../protocol/exchange.ts';
import { httpCall } from './http-call.ts';
import { POST_HEADERS, type HttpEndpoint } from './http.ts';
import { badReply, readMessages } from './replies.ts';
import { SessionLost, type Delivery, type Transport, type TransportEvents } from './transport.ts';

const DOCDEX_SESSION = 'x-docdex-mcp-session';

/** HTTP+SSE of 2024-11-05, and Docdex's form of it, which has a session header in place of the `endpoint` event. */
export class SseTransport implements Transport {
  readonly hasStreams = false;
  private target?: Promise<{ url: URL; headers?: HttpHeaders }>;
  private abort?: () => void;

  constructor(
    private readonly endpoint: HttpEndpoint,
    private readonly events: TransportEvents,
  ) {}

  send(delivery: Delivery): void {
    const { endpoint } = this;
    (this.target ??= this.open(delivery.headers))
      .then(({ url, headers }) => {
        httpCall({
          dispatcher: endpoint.dispatcher(),
          url,
          method: 'POST',
          headers: { ...endpoint.headers, ...POST_HEADERS, ...headers, ...delivery.headers },
          body: delivery.text,
          onEnd: () => delivery.onAccepted?.(),
          onError: (error) =>
            delivery.onFailure(error instanceof HttpRefusal && error.status === 404 ? new SessionLost() : error),
        });
      })
      .catch((error: Error) => delivery.onFailure(error));
  }

  close(): Promise<void> {
    return Promise.resolve(this.abort?.());
  }

  private open(credential: HttpHeaders): Promise<{ url: URL; headers?: HttpHeaders }> {
    const { endpoint, events } = this;
    const { url } = endpoint;
    return new Promise((resolve, reject) => {
      const end = (error: Error): void => {
        reject(error);
        setImmediate(() =>
          events.onClose(
            new GatehouseError('outcome_unknown', 'The service’s event stream ended, so the outcome is unknown.'),
          ),
        );
      };
      this.abort = httpCall({
        dispatcher: endpoint.dispatcher(),
        url,
        method: 'GET',
        headers: { ...endpoint.headers, accept: 'text/event-stream', ...credential },
        onOpen: ({ [DOCDEX_SESSION]: session }) => {
          if (session) resolve({ url: new URL('/v1/mcp/message', url), headers: { [DOCDEX_SESSION]: session } });
        },
        onEvent: ({ event, data }) => {
          if (event === 'endpoint') {
            const target = URL.canParse(data, url.href) ? new URL(data, url) : undefined;
            if (target?.origin === url.origin) resolve({ url: target });
            else reject(badReply(new Error('It names a message endpoint on another origin.')));
          } else if (!event || event === 'message') {
            for (const message of readMessages(data)) {
              if (message.kind === 'malformed') events.onUnreadable(message.id, badReply(message.error));
              else events.onMessage(message);
            }
          }
        },
        onEnd: () => end(badReply(new Error('It is no MCP event stream.'))),
        onError: end,
      });
    });
  }
}
