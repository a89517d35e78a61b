import type { Preferences } from '../settings.ts';
import type { Database } from './database.ts';
import type { Blocks } from './summary/blocks.ts';

const BATCH = 200;
const DAY_MS = 86_400_000;

function pages(database: Database): { total: number; free: number; size: number; shrinks: number } {
  const columns = 'page_count AS total, freelist_count AS free, page_size AS size, auto_vacuum AS shrinks';
  const tables = 'pragma_page_count, pragma_freelist_count, pragma_page_size, pragma_auto_vacuum';
  return database.prepare(`SELECT ${columns} FROM ${tables}`).get() as ReturnType<typeof pages>;
}

export function usedBytes(database: Database): number {
  const { total, free, size } = pages(database);
  return (total - free) * size;
}

/** Deletes a few of the events that are too old or too many, so that calls pass between batches. True if it did. */
export function pruneStep(database: Database, blocks: Blocks, { days, megabytes }: Preferences['retention']): boolean {
  const before = usedBytes(database) > megabytes * 2 ** 20 ? Number.MAX_SAFE_INTEGER : Date.now() - days * DAY_MS;
  const due = blocks.list().find(({ earliest }) => earliest < before);
  if (due) blocks.delete(due.block, before, BATCH);
  return due !== undefined;
}

/** Gives back some free space, once there is more than new events will soon fill. True if it did. */
export function shrinkStep(database: Database): boolean {
  const { total, free, shrinks } = pages(database);
  if (!shrinks || free < Math.max(BATCH, total / 10)) return false;
  database.exec(`PRAGMA incremental_vacuum(${BATCH})`);
  return true;
}
