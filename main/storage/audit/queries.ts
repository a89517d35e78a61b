import type { Database } from './database.ts';
import type { AuditEvent } from './event.ts';

/** Times are milliseconds since 1970, and inclusive. */
export interface Filter {
  from?: number;
  to?: number;
  tool?: string;
  user?: string;
  session?: string;
  connection?: string;
  kind?: string;
  success?: boolean;
  q?: string;
}

export interface Stats {
  total: number;
  errors: number;
  error_rate: number;
  avg_duration_ms: number;
  p50_duration_ms: number;
  p95_duration_ms: number;
  unique_subjects: number;
  unique_tools: number;
}

/** The place of an event in the order newest first. */
export type Cursor = Pick<AuditEvent, 'id' | 'timestamp'>;

type Row = { id: number; time: number; success: number; details: string; parameters: string | null };

export const GROUPS = {
  tool: 'tool_name',
  user: 'user_subject',
  success: "iif(success, 'true', 'false')",
  auth_type: 'auth_type',
  connection: 'tool_group',
};

const CONDITIONS = {
  from: 'time >= :from',
  to: 'time <= :to',
  tool: 'tool_name = :tool',
  user: 'user_subject = :user',
  session: 'session_id = :session',
  connection: 'tool_group = :connection',
  kind: 'kind = :kind',
};

function parseParameters(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text;
  }
}

function toEvent({ id, time, success, details, parameters, ...columns }: Row): AuditEvent {
  return {
    id: String(id),
    timestamp: new Date(time).toISOString(),
    ...Object.fromEntries(Object.entries(columns).filter(([, value]) => value !== null)),
    success: success === 1,
    transport: 'internal',
    source: 'mcp',
    ...(JSON.parse(details) as object),
    ...(parameters !== null && { parameters: parseParameters(parameters) }),
  } as AuditEvent;
}

/** What can be asked of the log. Runs in the worker. */
export class Queries {
  constructor(private readonly database: Database) {}

  page(filter: Filter, limit: number, offset: number): { events: AuditEvent[]; total: number } {
    const [counted] = this.select<{ total: number }>('count(*) AS total', filter);
    return { events: this.newest(filter, limit, offset), total: counted?.total ?? 0 };
  }

  /** With a cursor, events recorded meanwhile do not shift the pages. */
  newest(filter: Filter, limit: number, offset: number, after?: Cursor): AuditEvent[] {
    const older = after ? `AND (time, id) < (${Date.parse(after.timestamp)}, ${Number(after.id)})` : '';
    const rest = `${older} ORDER BY time DESC, id DESC LIMIT ${limit} OFFSET ${offset}`;
    return this.select<Row>('*', filter, rest).map(toEvent);
  }

  timeseries(
    filter: Filter,
    bucket: number,
  ): { time: string; count: number; errors: number; avg_duration_ms: number }[] {
    return this.select<{ start: number; count: number; errors: number; avg_duration_ms: number }>(
      `time - time % ${bucket} AS start, count(*) AS count, sum(1 - success) AS errors, avg(duration_ms) AS avg_duration_ms`,
      { ...filter, kind: 'call' },
      'GROUP BY start ORDER BY start',
    ).map(({ start, ...point }) => ({ time: new Date(start).toISOString(), ...point }));
  }

  breakdown(filter: Filter, by: keyof typeof GROUPS): { key: string; count: number; errors: number }[] {
    return this.select(
      `coalesce(${GROUPS[by]}, '') AS key, count(*) AS count, sum(1 - success) AS errors`,
      { ...filter, kind: 'call' },
      'GROUP BY key ORDER BY count DESC, key LIMIT 50',
    );
  }

  stats(filter: Filter): Stats {
    const calls = { ...filter, kind: 'call' };
    const [sums] = this.select<Omit<Stats, `p${string}`>>(
      `count(*) AS total, total(1 - success) AS errors, coalesce(avg(1 - success), 0) AS error_rate,
        coalesce(avg(duration_ms), 0) AS avg_duration_ms, count(DISTINCT user_subject) AS unique_subjects,
        count(DISTINCT tool_name) AS unique_tools`,
      calls,
    ) as [Omit<Stats, `p${string}`>];
    const [listed] = this.select<{ list: string }>('json_group_array(duration_ms) AS list', calls);
    const durations = Float64Array.from(JSON.parse(listed?.list ?? '[]') as number[]).sort();
    const percentile = (share: number): number => durations[Math.ceil(share * durations.length) - 1] ?? 0;
    return { ...sums, p50_duration_ms: percentile(0.5), p95_duration_ms: percentile(0.95) };
  }

  /** Names are few and only failures have a message, so a search can go by the indexes and not read every row. */
  private search(q: string): string {
    const like = "LIKE :q ESCAPE '\\'";
    const terms = [`(success = 0 AND error_message ${like})`];
    for (const column of ['tool_name', 'user_subject']) {
      const names = `WITH RECURSIVE names(name) AS (
          SELECT min(${column}) FROM events UNION ALL
          SELECT (SELECT min(${column}) FROM events WHERE ${column} > name) FROM names WHERE name IS NOT NULL
        ) SELECT name FROM names WHERE name ${like}`;
      if (this.database.prepare(names).get({ q })) terms.push(`${column} IN (${names})`);
    }
    // Beside other terms, SQLite uses the index of failures only from a subquery.
    if (terms.length > 1) terms[0] = `id IN (SELECT id FROM events WHERE ${terms[0]})`;
    return `(${terms.join(' OR ')})`;
  }

  private select<T>(columns: string, filter: Filter, rest = ''): T[] {
    // A literal, so that the index of failures applies.
    const conditions = [filter.success === undefined ? '1' : `success = ${Number(filter.success)}`];
    const values: Record<string, string | number> = {};
    for (const [name, condition] of Object.entries(CONDITIONS)) {
      const value = filter[name as keyof typeof CONDITIONS];
      if (value === undefined) continue;
      conditions.push(condition);
      values[name] = value;
    }
    if (filter.q !== undefined) {
      values.q = `%${filter.q.replace(/[\\%_]/g, '\\$&')}%`;
      conditions.push(this.search(values.q));
    }
    const statement = this.database.prepare(`SELECT ${columns} FROM events WHERE ${conditions.join(' AND ')} ${rest}`);
    return statement.all(values) as T[];
  }
}
