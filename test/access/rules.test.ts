import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { canonical, diffLines } from '../../main/gateway/access/definition-diff.ts';
import { Pins } from '../../main/gateway/access/pins.ts';
import { coversTool, reachOf } from '../../main/gateway/access/scopes.ts';
import { searchTools } from '../../main/gateway/access/tool-search.ts';

const tool = (name, description) => ({ name, text: JSON.stringify({ name, description }), readOnly: false });

test.each([
  ['use:*', 'send', false, true],
  ['use:mail2', 'send', false, false],
  ['use:mail/s*d', 'send', false, true],
  ['use:mail/sen*end', 'send', false, false],
  ['use:mail/s.nd', 'send', false, false],
  ['read:mail', 'send', false, false],
  ['read:mail', 'list', true, true],
  ['admin', 'list', true, false],
])('%s and the tool %s', (scope, name, readOnly, allowed) => {
  expect(coversTool(reachOf([scope], 'mail'), { name, readOnly })).toBe(allowed);
});

test('a changed definition is noticed once, outlives a restart and shows as a diff', () => {
  const home = mkdtempSync(join(tmpdir(), 'gh-'));
  onTestFinished(() => rmSync(home, { recursive: true }));
  const pins = new Pins(home, undefined);
  expect(pins.observe('id', [tool('send', 'old')])).toEqual([]);
  expect(pins.observe('id', [tool('send', 'new'), tool('send', 'old')])).toMatchObject([{ tool: 'send' }]);
  expect(pins.observe('id', [tool('send', 'new')])).toBeUndefined();
  const { definition, change } = new Pins(home, undefined).get('id', 'send');
  expect(
    diffLines(canonical(definition), canonical(change.definition))
      .map(({ sign }) => sign)
      .join(''),
  ).toBe(' -+  ');
});

test('search ranks names above descriptions', async () => {
  const tools = [tool('list', 'Lists each issue'), tool('createIssue', 'Makes one'), tool('ping', 'Answers')];
  const found = await searchTools(
    tools.map((entry) => ({ name: entry.name, tool: entry })),
    'issue',
    5,
  );
  expect(found.map(({ name }) => name)).toEqual(['createIssue', 'list']);
});
