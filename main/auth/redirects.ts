import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { GatehouseError, messageOf } from '../protocol/errors.ts';
import { stepFailed } from './provider.ts';

const CALLBACK_PATH = '/oauth/callback';

export function redirectAdvice(uri: string): string {
  return `Sign in again. If it keeps failing, the redirect URI ${uri} may need the approval of the service’s operator.`;
}

/** The browser sign-ins that wait for their redirect. Each state is good once. */
export class Redirects {
  private readonly waiting = new Map<string, { resolve: (reply: URLSearchParams) => void; outcome: Promise<void> }>();

  constructor(private readonly core: { port: number }) {}

  get uri(): string {
    return `http://127.0.0.1:${this.core.port}${CALLBACK_PATH}`;
  }

  /** Serves a redirect URI other than the gateway's own until the signal aborts. Its port is never changed. */
  async listen(uri: string, signal: AbortSignal): Promise<void> {
    const { port, pathname } = new URL(uri);
    if (Number(port) === this.core.port && pathname === CALLBACK_PATH) return;
    const server = createServer((request, response) => this.answer(request.url ?? '', response));
    await once(server.listen({ port: Number(port || 80), host: '127.0.0.1', signal }), 'listening', { signal }).catch(
      (error: unknown) => {
        throw stepFailed(
          'the redirect',
          `${uri} cannot be served (${messageOf(error)})`,
          `Close the program that holds port ${port}, then sign in again.`,
        );
      },
    );
  }

  expect(state: string, signal: AbortSignal, outcome: Promise<void>): Promise<URLSearchParams> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      this.waiting.set(state, { resolve, outcome });
      signal.addEventListener('abort', () => {
        this.waiting.delete(state);
        reject(signal.reason as Error);
      });
    });
  }

  answer(target: string, response: ServerResponse): void {
    const reply = URL.parse(target, this.uri)?.searchParams ?? new URLSearchParams();
    const state = reply.get('state') ?? '';
    const waiting = this.waiting.get(state);
    this.waiting.delete(state);
    const tell = (status: number, text: string): void =>
      void response
        .writeHead(status, {
          'content-type': 'text/plain; charset=utf-8',
          'x-content-type-options': 'nosniff',
          'cache-control': 'no-store',
          connection: 'close',
        })
        .end(text);
    if (!waiting) return tell(400, 'No sign-in waits for this link. Start again from Gatehouse.');
    waiting.resolve(reply);
    // The code can still be refused, so the page waits for the end of the sign-in.
    waiting.outcome.then(
      () => tell(200, 'Gatehouse has your consent, and you are signed in. You can close this tab.'),
      (error: unknown) => tell(200, GatehouseError.from(error).advice),
    );
  }

  close(): void {
    this.waiting.clear();
  }
}
