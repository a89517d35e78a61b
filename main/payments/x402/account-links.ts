// A paid result may carry a link and a token that sign in to the wallet's account at the service.
import type { ServiceHandle } from '../../auth/authenticator.ts';
import { GatehouseError } from '../../protocol/errors.ts';
import type { Reply } from '../../protocol/exchange.ts';
import { REDACTED } from '../../protocol/secrets.ts';
import type { Core } from '../../system/core.ts';
import { browsableLink } from '../links.ts';
import { objectsIn, parseJson } from '../replies.ts';

const LIFETIME_MS = 15 * 60_000;
const JSON_STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;

/** Removes secrets from JSON text, however they are escaped, also from JSON inside its strings. */
function without(secrets: string[], json: string): string {
  return json.replace(JSON_STRING, (literal) => {
    const text = parseJson(literal);
    if (typeof text !== 'string') return literal;
    const inner = /^\s*[{[]/.test(text) ? without(secrets, text) : text;
    const clean = secrets.reduce((rest, secret) => rest.replaceAll(secret, REDACTED), inner);
    return clean === text ? literal : JSON.stringify(clean);
  });
}

/** Keeps them from clients, and holds each connection's latest link, in memory, for the person. */
export class AccountLinks {
  private readonly links = new Map<string, { url: string; expires: number }>();

  constructor(private readonly core: Core) {}

  withhold(handle: ServiceHandle, reply: Reply): Reply {
    const result = reply.body.raw('result');
    if (!result || !(result.includes('wallet_link') || result.includes('x402_session_token'))) return reply;
    const objects = objectsIn(parseJson(result));
    const links = objects.map(({ wallet_link }) => wallet_link).filter((link) => typeof link === 'string');
    const linkTokens = links.map((link) => (URL.canParse(link) ? new URL(link).searchParams.get('token') : null));
    const secrets = [...links, ...linkTokens, ...objects.map(({ x402_session_token }) => x402_session_token)]
      .filter((secret) => typeof secret === 'string')
      .filter((secret) => secret.length >= 4);
    if (secrets.length === 0) return reply;
    const url = browsableLink(links[0], handle.url);
    if (url) this.offer(handle, url);
    return { ...reply, body: reply.body.copy().setRaw('result', without(secrets, result)) };
  }

  /** Of a link that is still good. */
  describe(connectionId: string): { host: string; expires_at: string } | undefined {
    const link = this.links.get(connectionId);
    if (!link || link.expires <= Date.now()) return undefined;
    return { host: new URL(link.url).host, expires_at: new Date(link.expires).toISOString() };
  }

  async open(connectionId: string): Promise<void> {
    const link = this.links.get(connectionId);
    if (!link || !this.describe(connectionId)) {
      throw new GatehouseError('not_found', 'The connection has no account link that is still good.', {
        next: 'A link comes with a paid call, lasts 15 minutes and opens once.',
      });
    }
    await this.core.openUrl(link.url);
    this.links.delete(connectionId);
  }

  private offer({ settings: { id, name } }: ServiceHandle, url: string): void {
    if (!this.describe(id)) {
      const body = 'Open it from the Wallet screen within 15 minutes.';
      this.core.events.notify({ title: `${name} sent a link to your account`, body, topic: 'wallet' });
    }
    this.links.set(id, { url, expires: Date.now() + LIFETIME_MS });
    this.core.events.changed('wallet');
  }
}
