import type { Connection } from '../connections/connection.ts';
import { ownCall, type Peer } from '../connections/peer.ts';
import { coversUri } from '../protocol/eras.ts';
import type { Connections } from '../connections/connections.ts';

const RENEW_MS = { first: 250, longest: 30_000 };

interface Subscription {
  connection: string;
  peer: Peer;
  /** The service's URI, and the one that the client knows it by. */
  uri: string;
  exposed: string;
}

/** The resources that one client follows. They outlast the sessions that they were made in. */
export class Subscriptions {
  private readonly byExposed = new Map<string, Subscription>();
  private readonly renewing = new Set<Subscription>();
  private pause = RENEW_MS.first;
  private lastRenewal = -Infinity;

  constructor(
    private readonly connections: Connections,
    /** The resource may have changed while nobody was listening. */
    private readonly onRenewed: (connection: Connection, uri: string) => void,
  ) {}

  add(subscription: Subscription): void {
    this.byExposed.set(subscription.exposed, subscription);
  }

  delete(exposed: string): void {
    this.byExposed.delete(exposed);
  }

  clear(): void {
    this.byExposed.clear();
  }

  /** The URI under which the client is told of an update. Undefined if it does not follow the resource. */
  exposedUri(connection: string, uri: string): string | undefined {
    for (const one of this.byExposed.values()) {
      if (one.connection === connection && coversUri(one.uri, uri)) return one.exposed + uri.slice(one.uri.length);
    }
    return undefined;
  }

  lost(connection: string, peer: Peer): void {
    const calm = performance.now() - this.lastRenewal > RENEW_MS.longest;
    this.pause = calm ? RENEW_MS.first : Math.min(this.pause * 2, RENEW_MS.longest);
    for (const one of this.byExposed.values()) {
      if (one.connection !== connection || one.peer !== peer || this.renewing.has(one)) continue;
      this.renewing.add(one);
      this.renewLater(one, this.pause);
    }
  }

  private renewLater(subscription: Subscription, pause: number): void {
    const { peer, uri, exposed } = subscription;
    const renew = async (): Promise<void> => {
      const connection = this.connections.find(subscription.connection);
      if (!connection || this.byExposed.get(exposed) !== subscription) return void this.renewing.delete(subscription);
      this.lastRenewal = performance.now();
      const { body } = await connection.request(ownCall('resources/subscribe', { uri }, peer));
      this.renewing.delete(subscription);
      if (body.has('result')) this.onRenewed(connection, uri);
    };
    const later = (): void => this.renewLater(subscription, Math.min(pause * 2, RENEW_MS.longest));
    setTimeout(() => void renew().catch(later), pause).unref();
  }
}
