import { isPrivateHost, type Resolver } from './private-hosts.ts';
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
    /** Addresses that the person gave. */
    private readonly chosen: (string | undefined)[] = [],
    private readonly resolve?: Resolver,
  ) {}

  /** Only https, or loopback where the service is there too. */
  checked(step: string, address: string): URL {
    const url = URL.parse(address);
    if (url && isLoopbackHost(url.hostname)) {
      const local = isLoopbackHost(this.service.hostname) || this.chosen.includes(address);
      if (local && ['https:', 'http:'].includes(url.protocol)) return url;
    } else if (url?.protocol === 'https:') return url;
    throw stepFailed(
      step,
      `${address} is not a safe address`,
      'Ask the service’s operator to publish https host names.',
    );
  }

  /** Also keeps a public service from pointing into the private network. */
  async vetted(step: string, address: string): Promise<URL> {
    const url = this.checked(step, address);
    const foreign = url.hostname !== this.service.hostname && !this.chosen.includes(address);
    if (
      foreign &&
      (await isPrivateHost(url.hostname, this.resolve)) &&
      !(await isPrivateHost(this.service.hostname, this.resolve))
    ) {
      throw stepFailed(
        step,
        `a public service points to the private host ${url.hostname}`,
        'Tell the service’s operator.',
      );
    }
    return url;
  }

  async request(step: string, address: string, init: { body?: string; headers?: object } = {}): Promise<Answer> {
    const url = await this.vetted(step, address);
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
