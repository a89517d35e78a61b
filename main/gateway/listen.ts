// A modern client's `subscriptions/listen`, which stays open until the client or the gateway ends it.
import { once } from 'node:events';
import { LIST_CHANGES } from '../protocol/eras.ts';
import { requestText, resultBody, type Request } from '../protocol/message.ts';
import { rawItems, RawObject } from '../protocol/raw-json.ts';
import { within } from '../system/patience.ts';
import { tagged, type Listen } from './announcer.ts';
import type { ClientPeer } from './client-peer.ts';
import type { ClientSession } from './client-session.ts';
import { Flight } from './flight.ts';
import type { Outlet } from './outlet.ts';
import { relay } from './relay.ts';

const SUBSCRIBE_MS = 1500;

export async function listen(
  client: ClientSession,
  peer: ClientPeer,
  { id, params }: Request,
  outlet: Outlet,
  flight: Flight,
): Promise<RawObject> {
  const { announcer, gateway } = client;
  const ended = once(flight.signal, 'abort');
  const filter = params.object('notifications');
  const wanted = Object.entries(LIST_CHANGES).filter(([, flag]) => filter.raw(flag) === 'true');
  const asked = rawItems(filter.raw('resourceSubscriptions')).map((text) => String(JSON.parse(text)));
  const follow = (method: string, uri: string): Promise<boolean> =>
    relay(client, peer, { method, params: RawObject.of({ uri }) }, new Flight()).then(
      (body) => body.has('result'),
      () => false,
    );

  const following = asked.map((uri) => follow('resources/subscribe', uri));
  // A service tells of changes only in a session, which a list opens.
  const watching = wanted.length > 0 && within(SUBSCRIBE_MS, gateway.directory.list(peer.vantage, 'tools/list'));
  // A subscription that is only slow is taken as accepted.
  const [accepted] = await Promise.all([Promise.all(following.map((one) => within(SUBSCRIBE_MS, one))), watching]);
  const uris = asked.filter((_, at) => accepted[at] !== false);
  const notifications = {
    ...Object.fromEntries(wanted.map(([, flag]) => [flag, true])),
    ...(uris.length > 0 && { resourceSubscriptions: uris }),
  };
  const acknowledgement = tagged(RawObject.of({ notifications }), id);
  outlet.write(requestText(undefined, 'notifications/subscriptions/acknowledged', acknowledgement));
  const stream: Listen = { id, outlet, uris, lists: wanted.map(([method]) => method) };
  announcer.listens.add(stream);

  await ended;
  announcer.listens.delete(stream);
  void Promise.all(following).then(() => {
    const kept = new Set([...announcer.listens].flatMap((other) => other.uris));
    for (const uri of uris) if (!kept.has(uri) && !peer.gone) void follow('resources/unsubscribe', uri);
  });
  return resultBody(tagged(RawObject.of({}), id));
}
