import type { ConnectionDraft } from '../storage/settings/draft.ts';
import type { Core } from '../system/core.ts';
import type { Authenticator, ServiceHandle } from './authenticator.ts';
import { OAuth } from './oauth.ts';
import { presets } from './presets.ts';
import { Redirects } from './redirects.ts';
import { endpointFromCard } from './server-card.ts';

const KEY_HEADER = /^(authorization|x-api-key)$/i;

export class Auth {
  readonly redirects: Redirects;

  constructor(private readonly core: Core) {
    this.redirects = new Redirects(core);
  }

  /** None for a connection that brings its own key. */
  authenticatorFor(handle: ServiceHandle): Authenticator | undefined {
    const { auth, target } = handle.settings;
    if (auth.method === 'none' || target.kind !== 'remote') return undefined;
    if (auth.method === 'auto' && target.headerNames.some((name) => KEY_HEADER.test(name))) return undefined;
    return new OAuth(this.core, handle, this.redirects);
  }

  /** Fills in what a preset or the site's server card knows. A preset's id may stand in place of the URL. */
  async prepare(draft: ConnectionDraft): Promise<ConnectionDraft> {
    const preset = presets.find(({ id, url }) => [id, url].includes(draft.url ?? draft.preset ?? ''));
    if (!preset) {
      // A card must not redirect a secret to an address that the person never saw.
      const plain =
        draft.url &&
        !draft.socketPath &&
        !draft.authSecrets &&
        !Object.keys(draft.headers ?? {}).length &&
        !draft.auth?.onDemand;
      return plain
        ? { ...draft, url: (await endpointFromCard(this.core.network, draft.url ?? '')) ?? draft.url }
        : draft;
    }
    const keyed = Object.keys(draft.headers ?? {}).some((name) => KEY_HEADER.test(name));
    const method = draft.auth?.method ?? (keyed ? 'auto' : preset.method);
    return { ...draft, url: preset.url, preset: preset.id, auth: { ...draft.auth, method } };
  }

  close(): void {
    this.redirects.close();
  }
}
