import { promisify } from 'node:util';
import express, { Router, type Request, type Response } from 'express';
import type { HttpRoute, Operation } from '../../operations/operation.ts';
import { perform } from '../../operations/perform.ts';
import type { Services } from '../../operations/services.ts';
import { operations } from '../../operations/table.ts';
import { GatehouseError } from '../../protocol/errors.ts';
import { isRecord } from '../../protocol/raw-json.ts';
import { identifyVisitor, requireScope } from '../credentials.ts';
import { originOf } from '../guards.ts';
import { openApi } from '../openapi.ts';

// Any content type: `curl -d` calls its JSON a form.
const parseBody = promisify(express.json({ limit: '16mb', type: () => true }));

/** The operations table over HTTP: each entry by its name, and at its own route if it has one. */
export function apiRoutes(services: Services): Router {
  const table: Record<string, Operation> = operations;

  async function run(name: string, request: Request, response: Response, route?: HttpRoute): Promise<void> {
    const gone = new AbortController();
    response.once('close', () => response.writableEnded || gone.abort());
    const visitor = await identifyVisitor(request, services);
    await parseBody(request, response);
    const body: unknown = request.body ?? {};
    if (!isRecord(body)) throw new GatehouseError('invalid_input', 'The body must be a JSON object.');
    const passphrase = request.get('x-gatehouse-passphrase');
    const output = await perform(services, name, route ? { ...request.query, ...body, ...request.params } : body, {
      ...visitor,
      passphrase: passphrase && decodePassphrase(passphrase),
      signal: AbortSignal.any([gone.signal, visitor.principal.revoked]),
      report: () => undefined,
    });
    response.status(route?.status ?? 200).json(output);
  }

  const router = Router();
  for (const [name, { http }] of Object.entries(table)) {
    if (!http) continue;
    const method = http.method.toLowerCase() as Lowercase<HttpRoute['method']>;
    router.route(http.path)[method]((request, response) => run(name, request, response, http));
  }
  router.post('/api/v1/operations/:name', (request, response) => run(request.params.name, request, response));
  router.get('/api/v1/openapi.json', async (request, response) => {
    await requireScope(request, services, undefined);
    response.json(openApi(table, originOf(request)));
  });
  return router;
}

function decodePassphrase(header: string): string {
  try {
    return decodeURIComponent(header);
  } catch {
    throw new GatehouseError('invalid_input', 'X-Gatehouse-Passphrase must be percent-encoded.');
  }
}
