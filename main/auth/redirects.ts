/** The browser sign-ins that wait for their redirect. Each state is good once. */
export class Redirects {
  private readonly waiting = new Map<string, (reply: URLSearchParams) => void>();

  constructor(private readonly core: { port: number }) {}

  get uri(): string {
    return `http://127.0.0.1:${this.core.port}/oauth/callback`;
  }

  get advice(): string {
    return `Sign in again. If it keeps failing, ask the service’s operator to approve the redirect URI ${this.uri}.`;
  }

  expect(state: string, signal: AbortSignal): Promise<URLSearchParams> {
    signal.throwIfAborted();
    return new Promise((resolve, reject) => {
      this.waiting.set(state, resolve);
      signal.addEventListener('abort', () => {
        this.waiting.delete(state);
        reject(signal.reason as Error);
      });
    });
  }

  /** False if no sign-in waits for this reply. */
  deliver(reply: URLSearchParams): boolean {
    const state = reply.get('state') ?? '';
    this.waiting.get(state)?.(reply);
    return this.waiting.delete(state);
  }

  close(): void {
    this.waiting.clear();
  }
}
