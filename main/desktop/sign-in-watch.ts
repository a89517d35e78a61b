import type { ConnectionView } from '../connections/view.ts';

/** Tells which connections have just come to need a sign-in. Each is named once, until it has been signed in again. */
export class SignInWatch {
  private readonly known = new Set<string>();
  private signedIn = new Set<string>();

  newlyInNeed(connections: ConnectionView[]): ConnectionView[] {
    const news = connections.filter(({ state, auth, settings: { id } }) => {
      if (auth?.state === 'signed-in') this.known.delete(id);
      if ((state !== 'needs-sign-in' && state !== 'signing-in') || this.known.has(id)) return false;
      this.known.add(id);
      // The person knows of a sign-in that has opened their browser, and of their own sign-out.
      return state === 'needs-sign-in' && (!this.signedIn.has(id) || auth?.problem !== undefined);
    });
    this.signedIn = new Set(
      connections.filter(({ auth }) => auth?.state === 'signed-in').map(({ settings }) => settings.id),
    );
    return news;
  }
}
