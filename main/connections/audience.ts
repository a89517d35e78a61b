import { coversUri } from '../protocol/eras.ts';
import type { Notification } from '../protocol/message.ts';
import type { Peer } from './peer.ts';

/** The clients whose calls a session has carried, and the resources that each follows there. */
export class Audience {
  private readonly members = new Map<Peer, Set<string>>();
  /** Also of the clients that have left, as a late message could be meant for one of them. */
  private readonly owners = new Set<string>();

  constructor(private readonly connection: string) {}

  get uris(): string[] {
    return [...new Set([...this.members.values()].flatMap((uris) => [...uris]))];
  }

  /** The one client that a message without a request can be for. With several there is none. */
  get sole(): Peer | undefined {
    return this.members.size === 1 && this.owners.size === 1 ? this.members.keys().next().value : undefined;
  }

  join(peer: Peer): void {
    if (this.members.has(peer)) return;
    this.members.set(peer, new Set());
    this.owners.add(peer.owner);
  }

  /** Returns whether the client followed anything. */
  leave(peer: Peer): boolean {
    const followed = Boolean(this.members.get(peer)?.size);
    this.members.delete(peer);
    return followed;
  }

  follow(peer: Peer, uri: string, wanted: boolean): void {
    this.members.get(peer)?.[wanted ? 'add' : 'delete'](uri);
  }

  updated(message: Notification): void {
    const uri = message.params.string('uri') ?? '';
    for (const [peer, uris] of this.members) {
      if ([...uris].some((followed) => coversUri(followed, uri))) peer.listener(this.connection).notify(message);
    }
  }

  /** Tells each follower, which then subscribes again. */
  loseSubscriptions(): void {
    for (const [peer, uris] of this.members) {
      if (uris.size === 0) continue;
      uris.clear();
      peer.subscriptionsLost(this.connection);
    }
  }
}
