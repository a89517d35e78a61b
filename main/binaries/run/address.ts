import type { Dispatcher } from 'undici';
import type { Network } from '../../system/network.ts';
import { discard } from '../install/source.ts';

const HEALTH_TIMEOUT_MS = 2000;

/** Where a daemon serves HTTP. */
export interface Address {
  origin: string;
  socketPath?: string;
  headers: Record<string, string>;
}

export type DaemonRequest = Pick<Dispatcher.RequestOptions, 'method' | 'path' | 'body'> & {
  headers?: Record<string, string>;
  signal: AbortSignal;
};

export function addressOf(place: { url: string } | { socketPath: string }, token: string | undefined): Address {
  const headers: Address['headers'] = token ? { authorization: `Bearer ${token}` } : {};
  return 'url' in place
    ? { origin: new URL(place.url).origin, headers }
    : { origin: 'http://localhost', ...place, headers };
}

export function send(
  network: Network,
  { origin, socketPath, headers }: Address,
  request: DaemonRequest,
): Promise<Dispatcher.ResponseData> {
  return network
    .dispatcher(new URL(origin), { socketPath })
    .request({ ...request, origin, headers: { ...request.headers, ...headers } });
}

export async function isHealthy(network: Network, address: Address, path: string): Promise<boolean> {
  try {
    const reply = await send(network, address, { method: 'GET', path, signal: AbortSignal.timeout(HEALTH_TIMEOUT_MS) });
    discard(reply);
    return reply.statusCode >= 200 && reply.statusCode < 300;
  } catch {
    return false;
  }
}
