import { join } from 'node:path';
import express, { Router, type Response } from 'express';
import type { LoginChecks, OidcClient } from '../../gateway/access/oidc-client.ts';
import { Tickets } from '../../gateway/access/tokens.ts';
import type { Services } from '../../operations/services.ts';
import { GatehouseError } from '../../protocol/errors.ts';
import { identifyVisitor, readCookie, requireScope, requireScript, sessionCookie } from '../credentials.ts';
import { originOf } from '../guards.ts';
import { sendPage } from '../page.ts';

const LOGIN_MS = 10 * 60_000;
const MAX_UNREAD_BYTES = 1 << 20;

/** The UI in a browser: its files, its sign-in and its stream of events. */
export function portalRoutes(services: Services): Router {
  const { portal, issuer } = services.access;
  const cookie = sessionCookie(services.port);
  const loginCookie = `${cookie}_login`;
  const base = `http://127.0.0.1:${services.port}`;
  const logins = new Tickets<LoginChecks>(LOGIN_MS);

  function enter(response: Response, session: string | undefined, refusal: string): void {
    const principal = session ? portal.find(session)?.principal : undefined;
    const who = { user_subject: principal?.name, auth_type: principal?.authType };
    if (!principal) return sendPage(response.status(401), 'You are not signed in', refusal);
    void services.audit.record({
      kind: 'sign-in',
      tool_name: 'portal.signIn',
      success: true,
      transport: 'portal',
      ...who,
    });
    response.cookie(cookie, session, { httpOnly: true, sameSite: 'strict' }).redirect('/portal/');
  }

  async function oidc(): Promise<OidcClient> {
    const client = await issuer.client();
    if (!client) throw new GatehouseError('oidc_unavailable', 'No OIDC issuer is set.');
    return client;
  }

  const router = Router();
  router.get('/portal/auth/link', ({ query: { token } }, response) => {
    const session = typeof token === 'string' ? portal.redeem(token) : undefined;
    enter(response, session, 'This link was used already or has expired. Run “gatehouse portal” for a new one.');
  });
  router.get('/portal/auth/login', async (request, response) => {
    // The cookie must be set on the host that the issuer sends the browser back to.
    if (originOf(request) !== new URL(base).origin) return response.redirect(`${base}/portal/auth/login`);
    const { url, checks } = await (await oidc()).beginLogin(`${base}/portal/auth/callback`);
    response.cookie(loginCookie, logins.issue(checks), { httpOnly: true, sameSite: 'lax', path: '/portal/auth' });
    response.redirect(url.href);
  });
  router.get('/portal/auth/callback', async (request, response) => {
    const client = await oidc();
    const checks = logins.take(readCookie(request, loginCookie) ?? '');
    if (!checks) return enter(response, undefined, 'This sign-in did not begin in this browser, or has expired.');
    const claims = await client.finishLogin(new URL(request.originalUrl, base), checks);
    const principal = claims && issuer.admit(client, claims);
    enter(response, principal && portal.open(principal, false), 'This account is not among the listed subjects.');
  });
  router.post('/portal/auth/logout', (request, response) => {
    const session = readCookie(request, cookie);
    if (session) {
      requireScript(request);
      portal.end(session);
    }
    response.clearCookie(cookie).status(204).end();
  });
  router.use('/portal', express.static(join(services.dist, 'renderer')));

  router.get('/api/v1/portal/events', async (request, response) => {
    await requireScope(request, services, 'audit');
    const { principal, via } = await identifyVisitor(request, services);
    if (request.socket.destroyed) return;
    response.writeHead(200, { 'content-type': 'text/event-stream' }).write(': open\n\n');
    const end = (): void => void response.destroy();
    const leave = via === 'portal' && principal.scopes.includes('admin') ? services.approvals.attend() : undefined;
    const unsubscribe = services.events.subscribe((event) => {
      if (response.writableLength > MAX_UNREAD_BYTES) end();
      else response.write(`data: ${JSON.stringify(event)}\n\n`);
    });
    principal.revoked.addEventListener('abort', end);
    response.once('close', () => {
      principal.revoked.removeEventListener('abort', end);
      unsubscribe();
      leave?.();
    });
  });
  return router;
}
