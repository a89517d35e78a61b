import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { DatabaseSync } from '@photostructure/sqlite';
import fc from 'fast-check';
import { expect, onTestFinished, test } from 'vitest';
import { exportAudit } from '../../main/operations/audit.ts';
import { formatGoDuration, parseGoDuration } from '../../main/protocol/go-duration.ts';
import { OtlpExport } from '../../main/telemetry/otlp.ts';
import { openLog } from './support.ts';

const call = (more = {}) => ({ kind: 'call', tool_name: 'echo', success: true, ...more });
const PATIENT = { timeout: 20_000 };

function open(options?) {
  const log = openLog(options);
  onTestFinished(log.close);
  return log;
}

test('redacts by name at any depth and by known value, however it is escaped', () => {
  const { redactor } = open({
    secrets: { a: { headers: { Authorization: 'Bearer s3cr3t/value' }, scope: 'notes:read' } },
  });
  const json = String.raw`{"a":[{"Api_Key":{"x":["}"]},"n":12345678901234567890}],"p\u0061ssword":1,"b":"is s3cr3t\/value notes:read"}`;
  expect(redactor.json(json)).toBe(
    '{"a":[{"Api_Key":"[redacted]","n":12345678901234567890}],"password":"[redacted]","b":"is [redacted] notes:read"}',
  );
  expect(redactor.text('?k=s3cr3t%2Fvalue')).toBe('?k=[redacted]');
  expect(redactor.json(JSON.stringify({ rows: Array(50_000).fill('row') })).length).toBeLessThan(140_000);
});

test('redaction keeps JSON whole', () => {
  const { redactor } = open();
  const property = fc.property(fc.jsonValue(), (value) => {
    const redacted = redactor.json(JSON.stringify({ token: value, value }));
    expect(JSON.parse(redacted)).toEqual(JSON.parse(JSON.stringify({ token: '[redacted]', value })));
  });
  fc.assert(property, { seed: 1 });
});

test('durations are read and written as Go does', () => {
  expect(['1h30m', '1.5s', '300ms', '', '5', '1h x', '-1s'].map(parseGoDuration)).toEqual([
    5_400_000,
    1500,
    300,
    undefined,
    undefined,
    undefined,
    undefined,
  ]);
  expect([60_000, 3_600_000, 1500].map(formatGoDuration)).toEqual(['1m0s', '1h0m0s', '1.5s']);
  fc.assert(
    fc.property(fc.nat(), (s) => parseGoDuration(formatGoDuration(s * 1000)) === s * 1000),
    { seed: 1 },
  );
});

test('filters events, and counts tool calls only', async () => {
  const { audit, settings } = open();
  settings.update((stored) => (stored.retention.days = 100_000));
  await Promise.all([
    audit.record(call({ started: 1000, duration_ms: 10, user_subject: 'a' })),
    audit.record(
      call({ started: 2000, duration_ms: 30, user_subject: 'b', success: false, error_message: '100% Wrong' }),
    ),
    audit.record(call({ started: 3000, kind: 'change', tool_name: 'keys.create' })),
  ]);
  const total = async (filter) => (await audit.query('page', filter, 10, 0)).total;
  expect(
    await Promise.all([{}, { from: 2000, to: 2000 }, { q: '% wrong' }, { q: '_' }, { success: true }].map(total)),
  ).toEqual([3, 1, 1, 0, 2]);
  expect(await Promise.all([{ q: 'KEYS' }, { q: 'b' }, { q: 'r' }].map(total))).toEqual([1, 1, 2]);
  expect(await audit.query('stats', {})).toEqual({
    total: 2,
    errors: 1,
    error_rate: 0.5,
    avg_duration_ms: 20,
    p50_duration_ms: 10,
    p95_duration_ms: 30,
    unique_subjects: 2,
    unique_tools: 1,
  });
  expect(await audit.query('timeseries', {}, 60_000)).toEqual([
    { time: '1970-01-01T00:00:00.000Z', count: 2, errors: 1, avg_duration_ms: 20 },
  ]);
  expect(await audit.query('breakdown', {}, 'tool')).toEqual([{ key: 'echo', count: 2, errors: 1 }]);
});

test('holds events while it cannot write, and records each once when it can', async () => {
  const { audit, home, troubles } = open();
  const other = new DatabaseSync(join(home, 'audit.db'));
  other.exec('BEGIN IMMEDIATE');
  await Promise.all([audit.record(call()), audit.record(call())]);
  expect(audit.problem).toContain('cannot be written');
  await audit.record(call());
  other.close();
  await expect.poll(() => audit.problem, PATIENT).toBeUndefined();
  expect((await audit.query('page', {}, 10, 0)).total).toBe(3);
  expect(troubles).toEqual([expect.any(String), undefined]);
});

test('leaves a damaged file as it is, and starts afresh once it is moved away', async () => {
  const home = mkdtempSync(join(tmpdir(), 'gh-audit-'));
  const [path, damage] = [join(home, 'audit.db'), 'no database '.repeat(100)];
  writeFileSync(path, damage);
  const { audit } = open({ home });
  await audit.record(call());
  expect(audit.problem).toContain(path);
  expect(readFileSync(path, 'utf8')).toBe(damage);
  rmSync(path);
  await expect.poll(() => audit.problem, PATIENT).toBeUndefined();
});

test('keeps to the age and size that are set', async () => {
  const { audit, settings } = open();
  const total = async () => (await audit.query('page', {}, 1, 0)).total;
  await Promise.all([audit.record(call({ started: 1 })), audit.record(call())]);
  await expect.poll(total, PATIENT).toBe(1);
  settings.update((stored) => (stored.retention.megabytes = 1));
  await Promise.all(Array.from({ length: 3000 }, () => audit.record(call({ parameters: `"${'x'.repeat(1000)}"` }))));
  await expect.poll(total, PATIENT).toBeLessThan(1000);
  expect(await total()).toBeGreaterThan(300);
});

test('exports every page, and no cell as a formula', async () => {
  const { audit } = open();
  await Promise.all(Array.from({ length: 2100 }, () => audit.record(call({ tool_name: '=1+"1"' }))));
  const lines = (await text(exportAudit({ audit }, {}))).trim().split('\n');
  expect(new Set(lines.map((line) => JSON.parse(line).id)).size).toBe(2100);
  expect(await text(exportAudit({ audit }, { format: 'csv' }))).toContain(`"'=1+""1"""`);
  expect(() => exportAudit({ audit }, { from: 'yesterday' })).toThrow(/from/);
});

test('sends logs and spans to a collector, without arguments', async () => {
  const received = {};
  const collector = createServer(async (request, response) => {
    received[request.url] = `${request.headers['x-team']} ${await text(request)}`;
    response.end('{}');
  });
  await new Promise((resolve) => collector.listen(0, '127.0.0.1', resolve));
  onTestFinished(() => void collector.close());
  const otlp = new OtlpExport(`http://127.0.0.1:${collector.address().port}`, async () => ({ 'x-team': 'blue' }));
  otlp.send(call({ started: Date.now(), parameters: '"private"' }));
  await otlp.close();
  expect(received).toEqual({
    '/v1/logs': expect.stringMatching(/^blue .*call echo/),
    '/v1/traces': expect.stringMatching(/^blue .*tools\/call echo/),
  });
  expect(JSON.stringify(received)).not.toContain('private');
});
