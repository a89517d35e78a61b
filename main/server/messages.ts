import type { Writable } from 'node:stream';
import type { ClientSession, Write } from '../gateway/client-session.ts';
import { MAX_MESSAGE_BYTES } from '../protocol/lines.ts';
import { checkJson, isBatch, parseMessage, type Malformed, type Message } from '../protocol/message.ts';
import { rawItems } from '../protocol/raw-json.ts';
import type { Flight } from '../gateway/relay.ts';

export type Incoming = Message | Malformed | (Message | Malformed)[];

export function parseIncoming(text: string): Incoming {
  const items = isBatch(text) && !checkJson(text) ? rawItems(text) : [];
  return items.length > 0 ? items.map(parseMessage) : parseMessage(text);
}

/** Resolves with what the client is owed for one message or a batch. */
export async function answer(
  session: ClientSession,
  incoming: Incoming,
  write: Write,
  flight?: Flight,
): Promise<string | undefined> {
  if (!Array.isArray(incoming)) return session.receive(incoming, write, flight);
  const answers = (await Promise.all(incoming.map((message) => session.receive(message, write)))).filter(Boolean);
  return answers.length > 0 ? `[${answers.join(',')}]` : undefined;
}

/** A client that has stopped reading is cut off before its backlog fills our memory. */
export function writeBounded(stream: Writable, text: string): void {
  if (stream.writableLength > 4 * MAX_MESSAGE_BYTES) stream.destroy();
  else if (stream.writable) stream.write(text);
}
