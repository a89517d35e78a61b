import { pipeline } from 'node:stream/promises';
import { Router } from 'express';
import { exportAudit } from '../../operations/audit.ts';
import type { Services } from '../../operations/services.ts';
import { requireScope } from '../credentials.ts';

export function auditRoutes(services: Services): Router {
  return Router()
    .get('/metrics', async (request, response) => {
      await requireScope(request, services, 'audit');
      response.type('text/plain; version=0.0.4').send(services.telemetry.metrics(services.gateway.sessions().length));
    })
    .get('/api/v1/portal/audit/export', async (request, response) => {
      const { revoked: signal } = await requireScope(request, services, 'audit');
      const chunks = exportAudit(services, request.query);
      const csv = request.query.format === 'csv';
      response.attachment(`gatehouse-audit.${csv ? 'csv' : 'jsonl'}`).type(csv ? 'text/csv' : 'application/x-ndjson');
      // A failure midway breaks the connection, which tells the caller that the file is not whole.
      await pipeline(chunks, response, { signal }).catch(() => undefined);
    });
}
