import { setTimeout as sleep } from 'node:timers/promises';
import { HttpRefusal, type HttpHeaders, type Reply } from '../protocol/exchange.ts';
import { errorCodeOf } from '../protocol/message.ts';
import { rateLimited } from '../protocol/rate-limit.ts';
import { isRecord } from '../protocol/raw-json.ts';
import { ownFields } from './refusals.ts';
import type { Quota } from './view.ts';

const SHORT_WAIT_MS = 10_000;
const DEFAULT_WAIT_MS = 1000;
const MAX_WAITS = 3;

/** Seconds from now, seconds since 1970, or an HTTP date. */
function millisecondsUntil(value: string | undefined): number | undefined {
  if (!value) return undefined;
  const seconds = Number(value);
  const wait = Number.isNaN(seconds)
    ? Date.parse(value) - Date.now()
    : seconds * 1000 - (seconds > 1e9 ? Date.now() : 0);
  return Number.isNaN(wait) ? undefined : Math.max(0, wait);
}

function quotaHeader(headers: HttpHeaders, name: string): string | undefined {
  return headers[`ratelimit-${name}`] ?? headers[`x-ratelimit-${name}`];
}

/** A service's rate limit, shared by all callers of its connection. */
export class Throttle {
  quota?: Quota;
  private until = 0;

  constructor(private readonly name: string) {}

  note(headers: HttpHeaders): void {
    const remaining = parseInt(quotaHeader(headers, 'remaining') ?? '');
    if (Number.isNaN(remaining)) return;
    const reset = millisecondsUntil(quotaHeader(headers, 'reset'));
    const limit = parseInt(quotaHeader(headers, 'limit') ?? '') || undefined;
    this.quota = {
      limit,
      remaining,
      resetsAt: reset === undefined ? undefined : new Date(Date.now() + reset).toISOString(),
    };
  }

  /** Undefined if a request may go now. */
  wait(): Promise<void> | undefined {
    const left = this.until - performance.now();
    return left > 0 ? sleep(left).then(() => this.wait()) : undefined;
  }

  /** Whether this is a limit short enough to wait out. Throws for a 429 that is not. */
  absorbs(answer: HttpRefusal | Reply, attempt: number): boolean {
    const http = answer instanceof HttpRefusal;
    if (http ? answer.status !== 429 : errorCodeOf(answer.body) !== -32029) return false;
    const body = http ? answer.json() : { error: answer.body.get('error') };
    const error = isRecord(body) && isRecord(body.error) ? body.error : {};
    const detail = isRecord(error.data) ? error.data : error;
    const headers = answer.headers ?? {};
    const stated = typeof detail.retry_after_ms === 'number' ? detail.retry_after_ms : undefined;
    const wait =
      stated ?? millisecondsUntil(headers['retry-after'] ?? quotaHeader(headers, 'reset')) ?? DEFAULT_WAIT_MS * attempt;
    const fields = ownFields(body) ?? ownFields(detail);
    if (wait <= SHORT_WAIT_MS && attempt <= MAX_WAITS && (fields ?? detail).retryable !== false) {
      this.until = Math.max(this.until, performance.now() + wait);
      return true;
    }
    if (!http) return false;
    const text = (value: unknown, fallback: string): string => (typeof value === 'string' ? value : fallback);
    const limit = {
      retryAfterMs: wait,
      limitKey: text(detail.limit_key, this.name),
      scope: text(detail.scope, 'service'),
    };
    throw rateLimited(`${this.name} has reached its rate limit.`, limit, fields);
  }
}
