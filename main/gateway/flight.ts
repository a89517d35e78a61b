import type { Call } from '../connections/peer.ts';
import type { GatehouseError } from '../protocol/errors.ts';
import type { HttpHeaders } from '../protocol/exchange.ts';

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

  cancel(): void {
    this.hooks.cancelled = true;
    this.hooks.cancel?.();
    (this.controller ??= new AbortController()).abort();
  }
}
