import { GatehouseError, messageOf } from '../protocol/errors.ts';
import { isLoopbackHost } from '../system/browser.ts';
import type { Network } from '../system/network.ts';

const REQUEST_MS = 20_000;

export interface Answer {
  ok: boolean;
  status: number;
  body: Record<string, unknown>;
}

export function stepFailed(step: string, cause: string, next?: string): GatehouseError {
  return new GatehouseError('sign_in_failed', `Sign-in failed at ${step}: ${cause}.`, { next, facts: { step } });
}

export function reasonOf({ status, body }: Answer): string {
  return [body.error, body.error_description].filter((part) => typeof part === 'string').join(': ') || `HTTP ${status}`;
}

/** Requests to the addresses that a service names for its sign-in. Redirects are never followed. */
export class Provider {
  constructor(
    private readonly network: Pick<Network, 'fetch'>,
    private readonly service: URL,
  ) {}

  /** Only https, and no literal address or loopback name that the person did not choose themselves. */
  checked(step: string, address: string): URL {
    const url = URL.parse(address);
    if (url && ['https:', 'http:'].includes(url.protocol)) {
      const host = url.hostname.replace(/\.$/, '');
      const allowed = isLoopbackHost(host)
        ? isLoopbackHost(this.service.hostname)
        : url.protocol === 'https:' && (host === this.service.hostname || !/^\[|^[\d.]+$|\.localhost$/.test(host));
      if (allowed) return url;
    }
    throw stepFailed(
      step,
      `${address} is not a safe address`,
      'Ask the service’s operator to publish https host names.',
    );
  }

  async request(step: string, address: string, init: { body?: string; headers?: object } = {}): Promise<Answer> {
    const url = this.checked(step, address);
    let response: Response;
    let text: string;
    try {
      response = await this.network.fetch(url, {
        method: init.body === undefined ? 'GET' : 'POST',
        body: init.body,
        headers: { accept: 'application/json', ...init.headers },
        redirect: 'manual',
        signal: AbortSignal.timeout(REQUEST_MS),
      });
      text = await response.text();
      if (response.status >= 500 || response.status === 429) throw new Error(`HTTP ${response.status}`);
    } catch (error) {
      const cause = messageOf((error as Error).cause ?? error);
      throw new GatehouseError(
        'provider_unavailable',
        `Sign-in failed at ${step}: ${url.host} is unavailable (${cause}).`,
      );
    }
    const { ok, status } = response;
    try {
      return { ok, status, body: { ...(JSON.parse(text) as object) } };
    } catch {
      return { ok, status, body: {} };
    }
  }
}
