import type { Preferences } from '../settings.ts';
import type { Database } from './database.ts';

const BATCH = 200;
const DAY_MS = 86_400_000;

/** Deletes a few of the events that are too old or too many, so that calls pass between batches. True if it did. */
export function pruneBatch(database: Database, { days, megabytes }: Preferences['retention']): boolean {
  const { bytes } = database
    .prepare(
      `SELECT (page_count - freelist_count) * page_size AS bytes
       FROM pragma_page_count, pragma_freelist_count, pragma_page_size`,
    )
    .get() as { bytes: number };
  const before = bytes > megabytes * 2 ** 20 ? Number.MAX_SAFE_INTEGER : Date.now() - days * DAY_MS;
  const oldest = `SELECT id FROM events WHERE time < ? ORDER BY time LIMIT ${BATCH}`;
  return database.prepare(`DELETE FROM events WHERE id IN (${oldest})`).run(before).changes > 0;
}
