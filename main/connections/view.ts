import type { AuthStatus } from '../auth/authenticator.ts';
import type { ErrorFields } from '../protocol/errors.ts';
import type { ConnectionSettings } from '../storage/settings/connection.ts';

/** `idle` is healthy with nothing running: a local server starts on need. */
export type ConnectionState =
  'disabled' | 'idle' | 'connecting' | 'connected' | 'needs-sign-in' | 'signing-in' | 'failed';

export interface Quota {
  limit?: number;
  remaining?: number;
  resetsAt?: string;
}

/** A connection as the person sees it. It holds no secret. */
export interface ConnectionView {
  name: string;
  state: ConnectionState;
  /** The URL, command line or recipe. */
  address: string;
  problem?: ErrorFields;
  /** Absent until the service has listed them. */
  toolCount?: number;
  server?: { name?: string; version?: string; protocolVersion: string };
  auth?: AuthStatus;
  quota?: Quota;
  settings: ConnectionSettings;
}
