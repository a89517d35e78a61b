import type { HttpHeaders } from '../../protocol/exchange.ts';
import { rateLimited } from '../../protocol/rate-limit.ts';
import type { Holder } from './holder.ts';

interface Window {
  opened: number;
  used: number;
}

/** Rate limits in fixed windows, each opened by its first request. The clock is one that never jumps. */
export class Quotas {
  private readonly windows = new WeakMap<Holder, Window>();

  spend(holder: Holder): void {
    const limit = holder.allowance.rate_limit;
    if (!limit) return;
    const { window, leftMs } = this.current(holder, limit.seconds);
    if (window.used >= limit.requests) {
      throw rateLimited(`This client may send ${limit.requests} requests in ${limit.seconds} s.`, {
        retryAfterMs: leftMs,
        limitKey: `${holder.authType === 'apikey' ? 'key' : 'client'}:${holder.name}`,
        scope: 'client',
      });
    }
    window.used++;
    this.windows.set(holder, window);
  }

  headers(holder: Holder): HttpHeaders | undefined {
    const limit = holder.allowance.rate_limit;
    if (!limit) return undefined;
    const { window, leftMs } = this.current(holder, limit.seconds);
    const remaining = String(Math.max(0, limit.requests - window.used));
    return {
      'RateLimit-Limit': String(limit.requests),
      'RateLimit-Remaining': remaining,
      'RateLimit-Reset': String(Math.ceil(leftMs / 1000)),
      'X-RateLimit-Limit': String(limit.requests),
      'X-RateLimit-Remaining': remaining,
      'X-RateLimit-Reset': String(Math.ceil((Date.now() + leftMs) / 1000)),
    };
  }

  private current(holder: Holder, seconds: number): { window: Window; leftMs: number } {
    const now = Math.floor(performance.now());
    let window = this.windows.get(holder);
    if (!window || now - window.opened >= seconds * 1000) window = { opened: now, used: 0 };
    return { window, leftMs: window.opened + seconds * 1000 - now };
  }
}
