import { Router } from 'express';
import type { Services } from '../../operations/services.ts';

export function signInRoutes({ auth }: Services): Router {
  return Router().get('/oauth/callback', (request, response) => {
    const reply = new URL(request.originalUrl, auth.redirects.uri).searchParams;
    const known = auth.redirects.deliver(reply);
    const outcome = reply.has('code')
      ? 'Gatehouse has your consent. You can close this tab.'
      : 'Consent was not given.';
    response
      .status(known ? 200 : 400)
      .set({ 'cache-control': 'no-store', 'referrer-policy': 'no-referrer' })
      .type('text')
      .send(known ? outcome : 'No sign-in waits for this link. Start again from Gatehouse.');
  });
}
