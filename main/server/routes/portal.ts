import { join } from 'node:path';
import express, { Router, type Request, type Response } from 'express';
import type { Services } from '../../operations/services.ts';
import { endAtExpiry, identifyVisitor, requireScope } from '../credentials.ts';

const MAX_UNREAD_BYTES = 1 << 20;

async function streamEvents(services: Services, request: Request, response: Response): Promise<void> {
  await requireScope(request, services, 'audit');
  const { principal, via } = await identifyVisitor(request, services);
  if (request.socket.destroyed) return;
  response.writeHead(200, { 'content-type': 'text/event-stream' }).write(': open\n\n');
  const end = (): void => void response.destroy();
  const leave = via === 'portal' && principal.scopes.includes('admin') ? services.approvals.attend() : undefined;
  const unsubscribe = services.events.subscribe((event) => {
    const allowed = principal.scopes.includes('audit') || principal.scopes.includes('admin');
    if (!allowed || response.writableLength > MAX_UNREAD_BYTES) end();
    else response.write(`data: ${JSON.stringify(event)}\n\n`);
  });
  principal.revoked.addEventListener('abort', end);
  endAtExpiry(request, response);
  response.once('close', () => {
    principal.revoked.removeEventListener('abort', end);
    unsubscribe();
    leave?.();
  });
}

/** The UI in a browser: its files and its stream of events. */
export function portalRoutes(services: Services): Router {
  return Router()
    .use('/portal', express.static(join(services.dist, 'renderer')))
    .get('/api/v1/portal/events', (request, response) => streamEvents(services, request, response));
}
