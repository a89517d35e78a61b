import { closeSync, openSync } from 'node:fs';
import { DatabaseSync } from '@photostructure/sqlite';

export type Database = InstanceType<typeof DatabaseSync>;

const FORMAT = 1;

// Every index costs each commit a page, so only the usual filters have one.
const SCHEMA = `
  CREATE TABLE events (
    id INTEGER PRIMARY KEY, time INTEGER NOT NULL, kind TEXT NOT NULL, tool_name TEXT NOT NULL, tool_group TEXT,
    user_subject TEXT, auth_type TEXT, session_id TEXT, success INTEGER NOT NULL, duration_ms REAL NOT NULL,
    error_message TEXT, details TEXT NOT NULL, parameters TEXT
  );
  CREATE INDEX by_time ON events (time, kind, tool_group);
  CREATE INDEX by_tool ON events (tool_name, time, success);
  CREATE INDEX by_user ON events (user_subject, time, success);
  CREATE INDEX by_session ON events (session_id, time) WHERE session_id IS NOT NULL;
  CREATE INDEX failures ON events (time, error_message) WHERE success = 0;
  PRAGMA user_version = ${FORMAT};`;

export const INSERT = `INSERT INTO events (time, kind, tool_name, tool_group, user_subject, auth_type, session_id,
  success, duration_ms, error_message, details, parameters) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`;

/** Opens the log for writing. A file that is damaged or from a later release throws, and is left as it is. */
export function openDatabase(path: string): Database {
  closeSync(openSync(path, 'a', 0o600));
  const database = new DatabaseSync(path);
  try {
    const { user_version: format } = database.prepare('PRAGMA user_version').get() as { user_version: number };
    if (format > FORMAT) throw new Error('it comes from a later release of Gatehouse');
    // A commit in this mode outlives the process without waiting for the disk.
    database.exec(`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
      PRAGMA wal_autocheckpoint = 4000; PRAGMA journal_size_limit = 33554432`);
    if (format === 0) database.exec(`BEGIN; ${SCHEMA} COMMIT`);
    return database;
  } catch (error) {
    database.close();
    throw error;
  }
}
