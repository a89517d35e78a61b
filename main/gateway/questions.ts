import { randomUUID } from 'node:crypto';
import type { Question } from '../connections/peer.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { errorBody, idKey, requestText, type Response } from '../protocol/message.ts';
import { RawObject } from '../protocol/raw-json.ts';
import type { Outlet } from './outlet.ts';

interface Open {
  connection: string;
  progressToken?: string;
  settle(body: RawObject): void;
}

export function withdrawn(): RawObject {
  return errorBody(new GatehouseError('cancelled', 'The client did not answer.'));
}

/** The requests that services have put to one legacy client, under ids that no two of them share. */
export class Questions {
  private readonly open = new Map<string, Open>();

  ask(connection: string, { method, params }: Question, outlet: Outlet, signal: AbortSignal): Promise<RawObject> {
    if (signal.aborted) return Promise.resolve(withdrawn());
    const id = `"${randomUUID()}"`;
    return new Promise((resolve) => {
      const withdraw = (): void => {
        outlet.write(requestText(undefined, 'notifications/cancelled', RawObject.of({}).setRaw('requestId', id)));
        settle(withdrawn());
      };
      const settle = (body: RawObject): void => {
        signal.removeEventListener('abort', withdraw);
        this.open.delete(id);
        resolve(body);
      };
      signal.addEventListener('abort', withdraw);
      this.open.set(id, { connection, progressToken: params.object('_meta').raw('progressToken'), settle });
      outlet.write(requestText(id, method, params));
    });
  }

  answered({ id, body }: Response): void {
    this.open.get(idKey(id))?.settle(body);
  }

  /** The connection that waits for the client's progress under this token. */
  askerOf(progressToken: string | undefined): string | undefined {
    return progressToken && [...this.open.values()].find((one) => one.progressToken === progressToken)?.connection;
  }

  close(): void {
    for (const question of [...this.open.values()]) question.settle(withdrawn());
  }
}
