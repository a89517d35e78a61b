import { join } from 'node:path';
import { messageOf } from '../../protocol/errors.ts';
import type { Redactor } from '../redactor.ts';
import type { Settings } from '../settings.ts';
import { INSERT, openDatabase, type Database } from './database.ts';
import type { AuditEntry } from './event.ts';
import type { Queries } from './queries.ts';
import { Reader } from './reader.ts';
import { pruneBatch } from './retention.ts';

export interface AuditOptions {
  home: string;
  dist: string;
  settings: Settings;
  redactor: Redactor;
  onChange(): void;
  onTrouble(problem: string | undefined): void;
}

type Statement = ReturnType<Database['prepare']>;
type Recorded = AuditEntry & { started: number };

const RETRY_MS = 500;
const LONGEST_FIELD = 2000;
/** While the log cannot be written. Past this only refusals are dropped: nothing was sent for them. */
const MOST_HELD = 10_000;
const PRUNE_EVERY_EVENTS = 1000;
const PRUNE_EVERY_MS = 3_600_000;
/** The fields in which a caller or a service can put text of its own. */
const OUTSIDE_TEXT = ['tool_name', 'tool_group', 'error_message', 'error_code', 'request_id', 'user_agent'] as const;

/** The record of what was done. Events of one event-loop turn share a commit. */
export class AuditLog {
  /** Why the log cannot be written. While it is set, no new call may be sent. */
  problem: string | undefined;

  private readonly path: string;
  private readonly reader: Reader;
  private readonly listeners = new Set<(entry: Recorded) => void>();
  private readonly pruning: NodeJS.Timeout;
  private writer?: { database: Database; insert: Statement; begin: Statement; commit: Statement };
  private queue: Recorded[] = [];
  private turn?: Promise<void>;
  private retry?: NodeJS.Timeout;
  private sincePruned = PRUNE_EVERY_EVENTS;
  private closed = false;

  constructor(private readonly options: AuditOptions) {
    this.path = join(options.home, 'audit.db');
    this.reader = new Reader(join(options.dist, 'audit-worker.js'), this.path);
    this.pruning = setInterval(() => this.prune(), PRUNE_EVERY_MS).unref();
    this.flush();
  }

  /** Never rejects. Resolves once the event is committed, or held for a later write. */
  record(entry: AuditEntry): Promise<void> {
    const refused = entry.kind === 'refusal' || entry.error_code === 'audit_unavailable';
    if (!(refused && this.problem && this.queue.length >= MOST_HELD)) this.queue.push(this.redact(entry));
    return (this.turn ??= new Promise((resolve) => {
      setImmediate(() => {
        this.turn = undefined;
        if (!this.retry) this.flush();
        resolve();
      });
    }));
  }

  /** Hears of each event, redacted, once it is committed. */
  subscribe(listener: (entry: Recorded) => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  query<Name extends keyof Queries>(
    name: Name,
    ...input: Parameters<Queries[Name]>
  ): Promise<ReturnType<Queries[Name]>> {
    return this.reader.ask(name, input);
  }

  close(): void {
    this.closed = true;
    clearInterval(this.pruning);
    clearTimeout(this.retry);
    this.reader.close();
    this.flush();
  }

  private redact(entry: AuditEntry): Recorded {
    const { redactor, settings } = this.options;
    const clean = { ...entry, started: Math.round(entry.started ?? Date.now()) };
    for (const field of OUTSIDE_TEXT) {
      const text = clean[field];
      if (text) clean[field] = redactor.text(text).slice(0, LONGEST_FIELD);
    }
    if (clean.parameters === undefined) return clean;
    const withheld =
      (entry.kind === 'call' || entry.kind === 'request') &&
      settings.value.connections.some(({ name, recordArguments }) => !recordArguments && name === entry.tool_group);
    clean.parameters = withheld ? undefined : redactor.json(clean.parameters);
    return clean;
  }

  private flush(): void {
    this.retry = undefined;
    const entries = this.queue;
    try {
      this.write(entries);
    } catch (error) {
      // Closing rolls back, and the next attempt starts from the file as it then is.
      this.release();
      if (!this.closed) this.retry = setTimeout(() => this.flush(), RETRY_MS).unref();
      this.report(`The audit log ${this.path} cannot be written: ${messageOf(error)}.`);
      return;
    }
    this.queue = [];
    if (this.closed) this.release();
    this.report(undefined);
    if (entries.length === 0) return;
    for (const listener of this.listeners) entries.forEach((entry) => listener(entry));
    this.options.onChange();
    this.sincePruned += entries.length;
    if (this.sincePruned >= PRUNE_EVERY_EVENTS) this.prune();
  }

  private write(entries: Recorded[]): void {
    if (!this.writer) {
      const database = openDatabase(this.path);
      const [insert, begin, commit] = [database.prepare(INSERT), database.prepare('BEGIN'), database.prepare('COMMIT')];
      this.writer = { database, insert, begin, commit };
    }
    const { insert, begin, commit } = this.writer;
    if (entries.length > 1) begin.run();
    for (const entry of entries) {
      const { started, kind, tool_name, tool_group, user_subject, auth_type, session_id, ...rest } = entry;
      const { success, duration_ms, error_message, parameters, ...details } = rest;
      insert.run(
        started,
        kind,
        tool_name,
        tool_group ?? null,
        user_subject ?? null,
        auth_type ?? null,
        session_id ?? null,
        success ? 1 : 0,
        duration_ms || 0,
        error_message ?? null,
        JSON.stringify(details),
        parameters ?? null,
      );
    }
    if (entries.length > 1) commit.run();
  }

  private prune(): void {
    this.sincePruned = 0;
    try {
      if (this.writer && pruneBatch(this.writer.database, this.options.settings.value.retention)) {
        setTimeout(() => this.prune(), 1).unref();
      }
    } catch {
      // Whatever stopped this stops the next event too, which reports it.
    }
  }

  private release(): void {
    this.writer?.database.close();
    this.writer = undefined;
  }

  private report(problem: string | undefined): void {
    if (problem === this.problem) return;
    this.problem = problem;
    // Deferred, because the first attempt is made before the owner is fully built.
    queueMicrotask(() => this.options.onTrouble(problem));
  }
}
