import { join } from 'node:path';
import { openDatabase } from '../../main/storage/audit/database.ts';

/** Fills a home's audit log with a week of calls: 200 tools, 10 connections, 7 clients, 1 in 23 failed. */
export function fillAudit(home: string, count: number) {
  const database = openDatabase(join(home, 'audit.db'));
  database.exec(`PRAGMA cache_size = -200000;
    WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < ${count})
    INSERT INTO events (time, kind, tool_name, tool_group, user_subject, auth_type, session_id, success, duration_ms, error_message, details, parameters)
    SELECT ${Date.now()} - (${count} - i) * ${Math.floor(604_800_000 / count)}, 'call', 'tool' || (i % 200), 'service' || (i % 10),
      'client' || (i % 7), 'bridge', 'session' || (i / 500), i % 23 > 0, i % 900, iif(i % 23, NULL, 'The service timed out'),
      '{"transport":"stdio","source":"mcp","request_chars":40,"response_chars":900}', '{"query":"item ' || i || '"}' FROM n`);
  database.close();
}
