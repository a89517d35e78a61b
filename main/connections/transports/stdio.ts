import { GatehouseError } from '../../protocol/errors.ts';
import { idAtEdges, LineSplitter, textOf } from '../../protocol/lines.ts';
import { tooLarge } from '../../protocol/message.ts';
import type { LogFile } from '../../storage/log-file.ts';
import type { Child } from '../../system/children.ts';
import { badReply, readMessages } from './replies.ts';
import type { Delivery, Transport, TransportEvents } from './transport.ts';

const LAST_WORDS_MS = 50;

export class StdioTransport implements Transport {
  readonly hasStreams = false;

  constructor(
    private readonly child: Child,
    log: LogFile,
    events: TransportEvents,
  ) {
    const onLine = (pieces: Buffer[]): void => {
      const text = textOf(pieces);
      for (const message of readMessages(text)) {
        if (message.kind !== 'malformed') events.onMessage(message);
        else if (message.id && text.includes('"jsonrpc"')) events.onUnreadable(message.id, badReply(message.error));
        else log.write(`stdout: ${text}`);
      }
    };
    const lines = new LineSplitter(onLine, (head, tail) =>
      events.onUnreadable(idAtEdges(head, tail), badReply(tooLarge())),
    );
    child.stdout.on('data', (chunk: Buffer) => lines.push(chunk));
    void child.exited.then((how) => {
      // The exit can be seen before the last of the output.
      setTimeout(() => {
        log.write(`The server ended (${how}).`);
        events.onClose(
          new GatehouseError('outcome_unknown', `The local server ended (${how}), so the outcome is unknown.`),
        );
      }, LAST_WORDS_MS);
    });
  }

  send(delivery: Delivery): void {
    this.child.stdin.write(`${delivery.text}\n`);
    delivery.onAccepted?.();
  }

  close(): Promise<void> {
    return this.child.stop();
  }
}
