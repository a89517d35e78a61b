import type { Principal } from '../principal.ts';
import { Holder } from './holder.ts';
import { Tickets } from './tokens.ts';

export interface PortalSession {
  principal: Holder;
  isPerson: boolean;
}

const LINK_MS = 10 * 60_000;
const SESSION_MS = 12 * 3_600_000;

/** Browsers that are signed in to the portal. Kept in memory: a restart signs them out. */
export class PortalSessions {
  private readonly links = new Tickets<{ maker: Principal; isPerson: boolean }>(LINK_MS);
  private readonly sessions = new Tickets<PortalSession>(SESSION_MS);

  /** A link passes on what its maker has, and no more: one that a command printed never proves a person. */
  link(maker: Principal, isPerson: boolean): string {
    return this.links.issue({ maker, isPerson });
  }

  /** Gives the session's cookie value, once. */
  redeem(token: string): string | undefined {
    const link = this.links.take(token);
    return link && !link.maker.revoked.aborted ? this.open(link.maker, link.isPerson) : undefined;
  }

  open(owner: Principal, isPerson: boolean): string {
    const principal = new Holder(owner, { scopes: [...owner.scopes], compact_tools: false }, Date.now() + SESSION_MS);
    owner.revoked.addEventListener('abort', () => principal.revoke(), { signal: principal.revoked });
    return this.sessions.issue({ principal, isPerson });
  }

  find(cookie: string): PortalSession | undefined {
    const session = this.sessions.peek(cookie);
    return session?.principal.valid ? session : undefined;
  }

  end(cookie: string): void {
    this.sessions.take(cookie)?.principal.revoke();
  }
}
