import type { Preferences } from '../settings.ts';
import { openDatabase, transaction, type Database, type Statement } from './database.ts';
import type { Recorded } from './event.ts';
import { pruneStep, shrinkStep } from './retention.ts';
import { INSERT, toValues } from './rows.ts';
import { Blocks } from './summary/blocks.ts';

/** The one connection that writes the log. */
export class Writer {
  /** Of the latest event. */
  lastId: number;
  private readonly database: Database;
  private readonly blocks: Blocks;
  private readonly insert: Statement;
  private readonly begin: Statement;
  private readonly commit: Statement;

  constructor(path: string) {
    const database = (this.database = openDatabase(path));
    try {
      this.blocks = new Blocks(database);
      this.insert = database.prepare(INSERT);
      this.begin = database.prepare('BEGIN');
      this.commit = database.prepare('COMMIT');
      this.lastId = (database.prepare('SELECT max(id) AS id FROM events').get() as { id: number | null }).id ?? 0;
    } catch (error) {
      database.close();
      throw error;
    }
  }

  /** All or none. After a failure, close the writer, which rolls back. */
  write(entries: Recorded[]): void {
    if (entries.length > 1) this.begin.run();
    for (const entry of entries) this.add(entry);
    if (entries.length > 1) this.commit.run();
  }

  /** As `write`, but an event with a key goes in once, even if the gateway ended before the reserve was cleared. */
  recover(entries: Recorded[], keys: Map<Recorded, string>): void {
    const note = this.database.prepare('INSERT OR IGNORE INTO recovered VALUES (?)');
    transaction(this.database, () => {
      for (const entry of entries) {
        const key = keys.get(entry);
        if (!key || note.run(key).changes > 0) this.add(entry);
      }
    });
  }

  forgetRecovered(): void {
    this.database.exec('DELETE FROM recovered');
  }

  /** Each of these does a millisecond or two of work, and says whether there may be more. */
  prune(retention: Preferences['retention']): boolean {
    return pruneStep(this.database, this.blocks, retention) || shrinkStep(this.database);
  }

  summarise(): boolean {
    return this.blocks.summariseStep();
  }

  /** Moves everything into the main file, so that no deleted event stays behind in the journal. */
  settle(): void {
    this.database.exec('PRAGMA wal_checkpoint(TRUNCATE)');
  }

  close(): void {
    this.database.close();
  }

  private add(entry: Recorded): void {
    this.lastId = Number(this.insert.run(...toValues(entry)).lastInsertRowid);
  }
}
