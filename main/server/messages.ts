import type { Writable } from 'node:stream';
import type { ClientSession } from '../gateway/client-session.ts';
import type { Flight } from '../gateway/flight.ts';
import type { Outlet } from '../gateway/outlet.ts';
import { MAX_MESSAGE_BYTES } from '../protocol/lines.ts';
import { checkJson, isBatch, parseMessage, type Malformed, type Message } from '../protocol/message.ts';
import { rawItems } from '../protocol/raw-json.ts';

/** Unread output past which a client counts as behind. */
const BACKLOG_BYTES = 1024 * 1024;

export type Incoming = Message | Malformed | (Message | Malformed)[];

export function parseIncoming(text: string): Incoming {
  const items = isBatch(text) && !checkJson(text) ? rawItems(text) : [];
  return items.length > 0 ? items.map(parseMessage) : parseMessage(text);
}

/** Resolves with what the client is owed for one message or a batch. */
export async function answer(
  session: ClientSession,
  incoming: Incoming,
  outlet: Outlet,
  flight?: Flight,
): Promise<string | undefined> {
  if (!Array.isArray(incoming)) return session.receive(incoming, outlet, flight);
  const answers = (await Promise.all(incoming.map((message) => session.receive(message, outlet)))).filter(Boolean);
  return answers.length > 0 ? `[${answers.join(',')}]` : undefined;
}

/** A client that has stopped reading is cut off before its backlog fills our memory. */
export function writeBounded(stream: Writable, text: string): void {
  if (stream.writableLength > 4 * MAX_MESSAGE_BYTES) stream.destroy();
  else if (stream.writable) stream.write(text);
}

const catchingUp = new WeakMap<Writable, Promise<void>>();

/** While a stream's reader is behind: resolves when it has caught up, or gone. */
export function backlogOf(stream: Writable): Promise<void> | undefined {
  if (stream.writableLength < BACKLOG_BYTES || !stream.writableNeedDrain) return undefined;
  let wait = catchingUp.get(stream);
  if (!wait) {
    wait = new Promise((resolve) => {
      const done = (): void => {
        stream.off('drain', done).off('close', done);
        catchingUp.delete(stream);
        resolve();
      };
      stream.on('drain', done).on('close', done);
    });
    catchingUp.set(stream, wait);
  }
  return wait;
}
