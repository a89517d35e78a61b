/** A way to a client: its socket, or the stream of one HTTP response. */
export interface Outlet {
  write(text: string): void;
  /** While the client is behind with reading: resolves when it has caught up. */
  backlog(): Promise<void> | undefined;
}

export const NOWHERE: Outlet = { write: () => undefined, backlog: () => undefined };
