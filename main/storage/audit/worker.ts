// Answers queries on a thread of its own, so that no call waits for one.
import { parentPort, workerData } from 'node:worker_threads';
import { DatabaseSync } from '@photostructure/sqlite';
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
    parentPort?.postMessage({ id, output: Reflect.apply(queries[name].bind(queries), undefined, input) as unknown });
  } catch (error) {
    parentPort?.postMessage({ id, failure: (error as Error).message });
  }
});
