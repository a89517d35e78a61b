import { GatehouseError } from '../protocol/errors.ts';

/** Does what a person's browser would: opens the demo's consent page, chooses Allow and follows the redirect. */
export async function giveConsent(link: string, serviceUrl: string, signal: AbortSignal): Promise<void> {
  const ours = new URL(link).origin === new URL(serviceUrl).origin;
  const page = ours ? await (await fetch(link, { redirect: 'manual', signal })).text() : '';
  const request = /name="request" value="([^"]+)"/.exec(page)?.[1];
  if (!request) throw new GatehouseError('internal_error', 'The demo service did not show its consent page.');
  const body = new URLSearchParams({ request, decision: 'allow' });
  await (await fetch(new URL('/consent', link), { method: 'POST', body, signal })).arrayBuffer();
}
