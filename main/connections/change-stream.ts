import { LIST_CHANGES } from '../protocol/eras.ts';
import { errorCodeOf } from '../protocol/message.ts';
import { within } from '../system/patience.ts';
import { ownCall, type Call, type Listener } from './peer.ts';
import type { Session } from './session.ts';

const ACKNOWLEDGE_MS = 2000;
const REOPEN_MS = { first: 1000, longest: 30_000 };

/** A modern service's `subscriptions/listen` stream, held open for its list changes and the followed resources. */
export class ChangeStream {
  private current?: Call;
  private reopening?: NodeJS.Timeout;
  private pause = REOPEN_MS.first;

  constructor(private readonly session: Session) {}

  /** The old stream stays until the new one is acknowledged, so that no change falls between them. */
  async renew(): Promise<void> {
    clearTimeout(this.reopening);
    const { audience, facts, owner, closed } = this.session;
    const { uris } = audience;
    const lists = Object.values(LIST_CHANGES).filter(
      (flag) => facts.capabilities[flag.replace('ListChanged', '')]?.listChanged,
    );
    const old = this.current;
    this.current = undefined;
    if (!closed && lists.length + uris.length > 0) {
      const notifications = {
        ...Object.fromEntries(lists.map((flag) => [flag, true])),
        ...(uris.length > 0 && { resourceSubscriptions: uris }),
      };
      await within(ACKNOWLEDGE_MS, this.open(ownCall('subscriptions/listen', { notifications }, owner)));
    }
    old?.hooks.cancel?.();
  }

  private open(call: Call): Promise<void> {
    const opened = performance.now();
    this.current = call;
    return new Promise((resolve) => {
      const notify: Listener['notify'] = () => resolve();
      call.listener = { ...call.peer.listener(this.session.name), notify, backlog: () => undefined };
      const ended = (unsupported: boolean): void => {
        resolve();
        if (this.current !== call || unsupported) return;
        this.pause = performance.now() - opened > REOPEN_MS.longest ? REOPEN_MS.first : this.pause;
        this.reopening = setTimeout(() => void this.renew(), this.pause).unref();
        this.pause = Math.min(this.pause * 2, REOPEN_MS.longest);
        this.session.audience.loseSubscriptions();
      };
      this.session.hold(call).then(
        ({ body }) => ended(errorCodeOf(body) === -32601),
        () => ended(false),
      );
    });
  }
}
