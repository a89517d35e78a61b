import type { ConnectionDraft } from '../connections/draft.ts';
import type { Core } from '../system/core.ts';
import type { Authenticator, ServiceHandle } from './authenticator.ts';
import { OAuth } from './oauth.ts';
import { presets } from './presets.ts';
import { Redirects } from './redirects.ts';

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

  /** Fills in what a preset knows. A preset's id may stand in place of the URL. */
  prepare(draft: ConnectionDraft): Promise<ConnectionDraft> {
    const preset = presets.find(({ id, url }) => [id, url].includes(draft.url ?? draft.preset ?? ''));
    if (!preset) return Promise.resolve(draft);
    const keyed = Object.keys(draft.headers ?? {}).some((name) => KEY_HEADER.test(name));
    const method = draft.auth?.method ?? (keyed ? 'auto' : preset.method);
    return Promise.resolve({ ...draft, url: preset.url, preset: preset.id, auth: { ...draft.auth, method } });
  }

  close(): void {
    this.redirects.close();
  }
}
