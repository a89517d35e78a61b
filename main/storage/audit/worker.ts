// Answers queries on a thread of its own, so that no call waits for one.
import { parentPort, workerData } from 'node:worker_threads';
import { DatabaseSync } from '@photostructure/sqlite';
import { transaction } from './database.ts';
import { Queries } from './queries.ts';

const database = new DatabaseSync(workerData as string, { readOnly: true, timeout: 5000 });
const queries = new Queries(database);

parentPort?.on('message', (request: { id: number; name: keyof Queries; input: unknown[] } | 'close') => {
  if (request === 'close') {
    database.close();
    parentPort?.close();
    return;
  }
  const { id, name, input } = request;
  try {
    // One snapshot, so that a summary and its events agree.
    const output = transaction(database, () => Reflect.apply(queries[name].bind(queries), undefined, input) as unknown);
    parentPort?.postMessage({ id, output });
  } catch (error) {
    parentPort?.postMessage({ id, failure: (error as Error).message });
  }
});
