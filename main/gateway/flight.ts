import type { Call } from '../connections/peer.ts';
import type { GatehouseError } from '../protocol/errors.ts';
import type { HttpHeaders } from '../protocol/exchange.ts';

const SIGNAL = {
  enumerable: true,
  get(this: { flight: Flight }): AbortSignal {
    return this.flight.signal;
  },
};

/** A client's request while it is under way. The signal is made on need, since most calls never want one. */
export class Flight {
  readonly hooks: Call['hooks'] = {};
  /** Set if the client's own rate limit refused it, which over HTTP has a status of its own. */
  overQuota?: GatehouseError;
  private controller?: AbortController;

  /** `parameterHeaders` are the `Mcp-Param` headers of a modern request that came over HTTP. */
  constructor(readonly parameterHeaders?: HttpHeaders) {}

  get signal(): AbortSignal {
    return (this.controller ??= new AbortController()).signal;
  }

  /** Gives an object the signal without making it. A getter written out at each call would make V8 slow with it. */
  lend<T extends object>(fields: T): T & { readonly signal: AbortSignal } {
    const holder: T = Object.assign(fields, { flight: this });
    return Object.defineProperty(holder, 'signal', SIGNAL) as T & { signal: AbortSignal };
  }

  cancel(): void {
    this.hooks.cancelled = true;
    this.hooks.cancel?.();
    (this.controller ??= new AbortController()).abort();
  }
}
