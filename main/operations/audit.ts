import * as z from 'zod';
import { CSV_HEADER, csvLine } from '../protocol/audit-csv.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { formatGoDuration, parseGoDuration } from '../protocol/go-duration.ts';
import { GROUPS, type Cursor } from '../storage/audit/queries.ts';
import { describeIssues } from '../storage/json-file.ts';
import { telemetrySettings } from '../telemetry/telemetry.ts';
import { operation } from './operation.ts';
import type { Services } from './services.ts';

const HOUR_MS = 3_600_000;
const LARGEST_PAGE = 1000;

/** A form sends a filter that was left blank as an empty string. */
const optional = <T extends z.ZodType>(schema: T): z.ZodOptional<z.ZodUnion<readonly [z.ZodType<undefined, ''>, T]>> =>
  z.union([z.literal('').transform(() => undefined), schema], { error: 'cannot be parsed' }).optional();

const text = optional(z.string().max(2000));
const time = optional(z.iso.datetime({ offset: true }).transform(Date.parse));
const count = optional(z.coerce.number<number | string>().int().min(0));
const duration = optional(
  z
    .string()
    .refine((value) => parseGoDuration(value) !== undefined, 'use a duration such as 30s, 5m or 1h30m')
    .transform(parseGoDuration),
);

const filter = z.object({
  from: time,
  to: time,
  tool: text,
  user: text,
  session: text,
  connection: text,
  kind: optional(z.enum(['call', 'request', 'refusal', 'sign-in', 'change', 'install', 'payment', 'webhook'])),
  success: optional(z.union([z.boolean(), z.stringbool()])),
  q: text,
});

const exportQuery = filter.extend({ format: z.enum(['jsonl', 'csv']).default('jsonl') });

/** Every matching event, newest first. A wrong query throws at once, before anything is produced. */
export function exportAudit({ audit }: Pick<Services, 'audit'>, query: unknown): AsyncIterable<string> {
  const checked = exportQuery.safeParse(query);
  if (!checked.success) throw new GatehouseError('invalid_input', `${describeIssues(checked.error)}.`);
  const { format, ...chosen } = checked.data;
  return (async function* () {
    // Without the mark, Excel reads the file in the local code page.
    if (format === 'csv') yield `\ufeff${CSV_HEADER}`;
    for (let after: Cursor | undefined; ;) {
      const events = await audit.query('newest', chosen, LARGEST_PAGE, 0, after);
      const last = events.at(-1);
      if (!last) return;
      yield events.map((event) => (format === 'csv' ? csvLine(event) : `${JSON.stringify(event)}\n`)).join('');
      after = { id: last.id, timestamp: last.timestamp };
    }
  })();
}

export const auditOperations = {
  'audit.events': operation({
    summary: 'List audit events, newest first',
    access: 'audit',
    http: { method: 'GET', path: '/api/v1/portal/audit/events' },
    input: filter.extend({ limit: count, offset: count }),
    async run({ audit }, { limit: asked, offset = 0, ...chosen }) {
      const limit = Math.min(asked || 50, LARGEST_PAGE);
      return { ...(await audit.query('page', chosen, limit, offset)), limit, offset };
    },
  }),
  'audit.older': operation({
    summary: 'List the audit events that come after a given one, unshifted by new events',
    access: 'audit',
    input: filter.extend({
      limit: z.int().min(1).max(LARGEST_PAGE),
      than: z.object({ id: z.string().regex(/^\d{1,15}$/), timestamp: z.iso.datetime() }),
    }),
    run: async ({ audit }, { limit, than, ...chosen }) => ({
      events: await audit.query('newest', chosen, limit, 0, than),
    }),
  }),
  'audit.timeseries': operation({
    summary: 'Count tool calls over time',
    access: 'audit',
    http: { method: 'GET', path: '/api/v1/portal/audit/timeseries' },
    input: filter.extend({ bucket: duration }),
    async run({ audit }, { bucket: asked = 60_000, to = Date.now(), from = to - HOUR_MS, ...chosen }) {
      if (to - from > 30 * 24 * HOUR_MS)
        throw new GatehouseError('invalid_input', 'from and to are over 30 days apart.');
      const bucket = Math.max(1000, Math.round(asked));
      return {
        points: await audit.query('timeseries', { ...chosen, from, to }, bucket),
        bucket: formatGoDuration(bucket),
      };
    },
  }),
  'audit.breakdown': operation({
    summary: 'Count tool calls by tool, user, success, auth_type or connection',
    access: 'audit',
    http: { method: 'GET', path: '/api/v1/portal/audit/breakdown' },
    input: filter.extend({ by: text }),
    async run({ audit }, { by = 'tool', ...chosen }) {
      const known = Object.hasOwn(GROUPS, by);
      return { breakdown: known ? await audit.query('breakdown', chosen, by as keyof typeof GROUPS) : [], by };
    },
  }),
  'audit.dashboard': operation({
    summary: 'Statistics of the last hour’s tool calls, and recent activity',
    access: 'audit',
    http: { method: 'GET', path: '/api/v1/portal/dashboard' },
    input: z.object({}),
    async run({ audit }) {
      const to = Date.now();
      const window = { from: to - HOUR_MS, to };
      const [stats, recent] = await Promise.all([audit.query('stats', window), audit.query('newest', window, 20, 0)]);
      return { window_from: new Date(window.from).toISOString(), window_to: new Date(to).toISOString(), stats, recent };
    },
  }),
  'telemetry.get': operation({
    summary: 'Show where audit events and traces are exported to',
    access: 'admin',
    input: z.object({}),
    run: ({ telemetry }) => telemetry.view(),
  }),
  'telemetry.set': operation({
    summary: 'Export to an OTLP/HTTP collector, or stop without an endpoint',
    access: 'owner',
    input: telemetrySettings.extend({ headers: z.record(z.string(), z.string()).default({}) }),
    record: ({ endpoint }) => ({ endpoint }),
    run: ({ telemetry }, { endpoint, headers }) => telemetry.configure(endpoint, headers),
  }),
};
