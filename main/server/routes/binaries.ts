import type { IncomingHttpHeaders } from 'node:http';
import { posix } from 'node:path';
import { pipeline } from 'node:stream/promises';
import { Router, type Request, type Response } from 'express';
import type { Dispatcher } from 'undici';
import { whoIs, type Principal } from '../../gateway/principal.ts';
import type { Services } from '../../operations/services.ts';
import { GatehouseError } from '../../protocol/errors.ts';
import { requireScope } from '../credentials.ts';
import { sourceOf } from '../refusals.ts';
import { sendError } from '../respond.ts';

// Only these cross, so that no credential or cookie does.
const TO_DAEMON = /^(accept|content-(type|length|encoding)|last-event-id|x-docdex-(repo-id|agent-id|dag-session))$/;
const TO_CALLER = /^(content-(type|encoding)|cache-control|retry-after|(x-)?ratelimit-.*|x-docdex-.*)$/;

function pick(headers: IncomingHttpHeaders, allowed: RegExp): Record<string, string> {
  return Object.fromEntries(
    Object.entries(headers)
      .filter(([name]) => allowed.test(name))
      .map(([name, value]) => [name, String(value)]),
  );
}

/** Returns the recipe behind the connection, if the caller may send this request to it. */
function admit(services: Services, principal: Principal, name: string, request: Request): string {
  const { access } = services;
  const connection = services.connections.find(name);
  const target = connection?.settings.target;
  if (!connection || target?.kind !== 'binary')
    throw new GatehouseError('connection_not_found', `No connection "${name}" is a managed binary.`);
  const reads = request.method === 'GET' || request.method === 'HEAD';
  if (!access.mayUseAll(principal, connection) && !(reads && access.mayRead(principal, connection))) {
    throw new GatehouseError('forbidden', `This request needs the scope ${reads ? 'read' : 'use'}:${name}.`);
  }
  if (services.settings.value.paused) throw new GatehouseError('paused', 'Gatehouse is paused.');
  if (!connection.settings.enabled) throw new GatehouseError('connection_disabled', `${name} is disabled.`);
  if (services.audit.problem) throw new GatehouseError('audit_unavailable', services.audit.problem);

  const { mcpPath, otherMcpPaths } = services.binaries.get(target.recipe).recipe;
  const decoded = request.path.replace(/%([0-7][0-9a-f])/gi, (_, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
  const path = posix.normalize(`${decoded.replaceAll('\\', '/')}/`).toLowerCase();
  if ([mcpPath, ...otherMcpPaths].some((closed) => path.startsWith(`${closed.toLowerCase()}/`))) {
    throw new GatehouseError('forbidden', 'MCP is not served on this route.', { next: `Use /mcp/${name}.` });
  }
  access.spend(principal);
  return target.recipe;
}

async function forward(services: Services, request: Request, response: Response): Promise<void> {
  const principal = await requireScope(request, services, undefined);
  const name = String(request.params.connection);
  const started = Date.now();
  const gone = new AbortController();
  response.once('close', () => gone.abort());
  let failure: GatehouseError | undefined;
  try {
    const recipe = admit(services, principal, name, request);
    const hasBody = 'content-length' in request.headers || 'transfer-encoding' in request.headers;
    const outgoing = {
      method: request.method as Dispatcher.HttpMethod,
      path: request.url,
      headers: pick(request.headers, TO_DAEMON),
      body: hasBody ? request : undefined,
      signal: AbortSignal.any([gone.signal, principal.revoked]),
    };
    await services.binaries.exchange(recipe, outgoing, async (reply) => {
      // The daemon's content must not run with the portal's origin.
      const inert = { 'content-security-policy': 'sandbox', 'x-content-type-options': 'nosniff' };
      const quota = services.access.quotaHeaders(principal);
      response.writeHead(reply.statusCode, { ...pick(reply.headers, TO_CALLER), ...quota, ...inert }).flushHeaders();
      await pipeline(reply.body, response, { end: false });
    });
  } catch (error) {
    failure = GatehouseError.from(error);
  }
  // The reply ends only once it is on record.
  await services.audit.record({
    kind: 'request',
    tool_name: `${request.method} ${request.path}`,
    tool_group: name,
    success: !failure && response.statusCode < 400,
    started,
    duration_ms: Date.now() - started,
    ...sourceOf(request),
    ...whoIs(principal),
    parameters: services.connections.find(name)?.settings.recordArguments ? JSON.stringify(request.query) : undefined,
    error_code: failure?.code,
    error_message: failure?.message ?? (response.statusCode < 400 ? undefined : `HTTP ${response.statusCode}`),
  });
  if (!failure) response.end();
  else if (response.headersSent) response.destroy();
  else sendError(response, failure, services.access.quotaHeaders(principal));
}

/** A managed binary's own HTTP routes, under the gateway's keys, scopes and audit. */
export function binaryRoutes(services: Services): Router {
  return Router().use('/binaries/:connection', (request, response) => forward(services, request, response));
}
