import type { IncomingMessage } from 'node:http';
import type { Services } from '../operations/services.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { refuse } from './refusals.ts';

const LOOPBACK = /^(?:127\.0\.0\.1|localhost|\[::1\])(?::(\d+))?$/i;

function isOurs(authority: string, port: number): boolean {
  const match = LOOPBACK.exec(authority);
  return match !== null && Number(match[1] ?? 80) === port;
}

/** Keeps web pages out: the Host check stops DNS rebinding, and the Origin check every other site and local port. */
export function guard({ headers: { host = '', origin } }: IncomingMessage, port: number): void {
  if (!isOurs(host, port)) {
    throw new GatehouseError('foreign_origin', `The Host header must be 127.0.0.1:${port} or localhost:${port}.`);
  }
  if (origin !== undefined && !(origin.startsWith('http://') && isOurs(origin.slice('http://'.length), port))) {
    throw new GatehouseError('foreign_origin', 'Web pages of other origins may not call Gatehouse.');
  }
}

/** The guard, with its refusals on record. */
export function guardOnRecord(request: IncomingMessage, services: Services): void {
  try {
    guard(request, services.port);
  } catch (error) {
    refuse(request, services, GatehouseError.from(error));
  }
}

/** Our origin as the caller spells it. Only for a request that passed the guard. */
export function originOf(request: IncomingMessage): string {
  return `http://${request.headers.host?.toLowerCase()}`;
}
