import type { IncomingMessage } from 'node:http';
import type { Principal } from '../gateway/principal.ts';
import type { Caller } from '../operations/operation.ts';
import type { Services } from '../operations/services.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { originOf } from './guards.ts';

export type Visitor = Pick<Caller, 'principal' | 'via' | 'isPerson'>;

/** Strangers get this many audit rows a minute, so that they cannot push real events out of the log. */
const STRANGER_ROWS = 60;
const strangers = { minute: 0, rows: 0 };

/** Cookies are shared between ports, so the name keeps two gateways apart. */
export function sessionCookie(port: number): string {
  return `gatehouse_${port}`;
}

export function readCookie(request: IncomingMessage, name: string): string | undefined {
  const pairs = request.headers.cookie?.split(/;\s*/);
  return pairs?.find((pair) => pair.startsWith(`${name}=`))?.slice(name.length + 1);
}

function credentialOf({ headers }: IncomingMessage): string | undefined {
  const key = headers['x-api-key'];
  return typeof key === 'string' && key ? key : /^Bearer +(\S+)$/i.exec(headers.authorization ?? '')?.[1];
}

function pathOf(request: IncomingMessage): string {
  return request.url?.split('?', 1)[0] ?? '/';
}

function refuse(request: IncomingMessage, { audit }: Services, error: GatehouseError, who?: Principal): never {
  const minute = Math.floor(Date.now() / 60_000);
  if (strangers.minute !== minute) Object.assign(strangers, { minute, rows: 0 });
  if (who || strangers.rows++ < STRANGER_ROWS) {
    void audit.record({
      kind: 'refusal',
      tool_name: `${request.method} ${pathOf(request).slice(0, 200)}`,
      success: false,
      transport: 'http',
      user_subject: who?.name,
      auth_type: who?.authType,
      error_code: error.code,
      error_message: error.message,
      error_category: 'auth',
      remote_addr: request.socket.remoteAddress,
      user_agent: request.headers['user-agent']?.slice(0, 200),
    });
  }
  throw error;
}

/** Who holds the request's key or token. A cookie does not count. */
export function identify(request: IncomingMessage, services: Services): Principal | Promise<Principal> {
  const credential = credentialOf(request);
  if (!credential) throw new GatehouseError('unauthorized', 'The request carries no key or token.');
  const admit = (principal: Principal | undefined): Principal =>
    principal ??
    refuse(request, services, new GatehouseError('unauthorized', 'The key or token is wrong, expired or revoked.'));
  const found = services.access.identify(credential);
  return found instanceof Promise ? found.then(admit) : admit(found);
}

/** The WWW-Authenticate header of a 401, which leads an OAuth client to our metadata. */
export function challenge(request: IncomingMessage, _services?: Services): string {
  const resource = /^\/mcp(\/[\w-]+)?(?=\/?$)/.exec(pathOf(request))?.[0] ?? '';
  const metadata = `${originOf(request)}/.well-known/oauth-protected-resource${resource}`;
  return `Bearer realm="gatehouse", resource_metadata="${metadata}"${credentialOf(request) ? ', error="invalid_token"' : ''}`;
}

/** No form, link or image can add this header, and no other origin may. */
export function requireScript(request: IncomingMessage): void {
  if (request.headers['x-requested-with']) return;
  throw new GatehouseError('forbidden', 'A request with the portal’s cookie must carry X-Requested-With.', {
    next: 'Add that header with any value, or use a key.',
  });
}

/** Who calls the API: by key or token, else by the portal's cookie. */
export async function identifyVisitor(request: IncomingMessage, services: Services): Promise<Visitor> {
  const cookie = credentialOf(request) ? undefined : readCookie(request, sessionCookie(services.port));
  if (!cookie) return { principal: await identify(request, services), via: 'api', isPerson: false };
  const session = services.access.portal.find(cookie);
  if (!session) {
    throw new GatehouseError('unauthorized', 'The portal session has ended.', {
      next: 'Run `gatehouse portal` for a new link.',
    });
  }
  requireScript(request);
  return { ...session, via: 'portal' };
}

/** `admin` also serves for `audit`; without a scope, any signed-in caller passes. */
export async function requireScope(
  request: IncomingMessage,
  services: Services,
  scope: 'audit' | 'admin' | undefined,
): Promise<Principal> {
  const { principal } = await identifyVisitor(request, services);
  if (!scope || principal.scopes.includes(scope) || principal.scopes.includes('admin')) return principal;
  const next = `Use a key made with \`gatehouse keys create NAME --scope ${scope}\`.`;
  return refuse(
    request,
    services,
    new GatehouseError('forbidden', `This needs the scope ${scope}.`, { next }),
    principal,
  );
}
