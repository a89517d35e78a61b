import { Router } from 'express';
import { CALLBACK_PATH } from '../../auth/redirects.ts';
import type { Services } from '../../operations/services.ts';

export function signInRoutes({ auth }: Services): Router {
  return Router().get(CALLBACK_PATH, (request, response) => auth.redirects.answer(request.originalUrl, response));
}
