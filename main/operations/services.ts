import type { Auth } from '../auth/auth.ts';
import type { Binaries } from '../binaries/binaries.ts';
import type { Connections } from '../connections/connections.ts';
import type { Demo } from '../demo/demo.ts';
import type { Access } from '../gateway/access/access.ts';
import type { Gateway } from '../gateway/gateway.ts';
import type { Payments } from '../payments/payments.ts';
import type { Core } from '../system/core.ts';
import type { Telemetry } from '../telemetry/telemetry.ts';

/** The rooms of a running gateway, as operations and routes reach them. */
export interface Services extends Core {
  access: Access;
  auth: Auth;
  binaries: Binaries;
  connections: Connections;
  demo: Demo;
  gateway: Gateway;
  payments: Payments;
  telemetry: Telemetry;
  /** Lets calls finish and closes everything. */
  stop: () => Promise<void>;
}
