import type { HttpHeaders } from '../protocol/exchange.ts';

/** Where a managed binary speaks MCP. */
export type BinaryEndpoint =
  | { transport: 'stdio'; command: string; args: string[]; env: Record<string, string> }
  | { transport: 'http' | 'sse'; url: string; socketPath?: string; headers: HttpHeaders };

/** A running, healthy, verified binary, as a connection uses it. */
export interface BinaryLease {
  endpoint: BinaryEndpoint;
  /** Whether each client gets its own session, opened with its first root or its working folder as `rootUri`. */
  scopedByRoot: boolean;
  /** Changes with each start or switch of version: sessions opened under another value are stale. */
  generation: number;
  /** Ends the request that the lease was taken for. A change of version waits for it. */
  release(): void;
}

export interface BinarySource {
  /** Taken for each request. Starts the binary if need be, and waits through a change of version. */
  lease(recipe: string): Promise<BinaryLease>;
}
