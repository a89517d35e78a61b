import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, afterEach, beforeAll, expect, test } from 'vitest';
import { ROOT, TestGatehouse } from '../support/gatehouse.ts';
import { findNode24, runSuite } from './suite.ts';

function scored(revision) {
  const text = readFileSync(
    join(ROOT, `node_modules/@modelcontextprotocol/conformance/requirements/${revision}.yaml`),
    'utf8',
  );
  return [.../^client:\n((?: .*\n)+)/m.exec(text)[1].matchAll(/^ +- (\S+)/gm)].map(([, name]) => name);
}

const legacy = scored('2025-11-25');
const modern = scored('2026-07-28');
const extensions = ['client-credentials-basic', 'client-credentials-jwt', 'enterprise-managed-authorization'];

let node;
let gatehouse;

beforeAll(async () => {
  node = await findNode24();
  gatehouse = await TestGatehouse.create();
  // The mock authorization servers consent at once, so following the redirects is all that a browser does.
  writeFileSync(gatehouse.env.BROWSER, `#!${process.execPath}\nfetch(process.argv[2]);\n`);
  await gatehouse.serve();
});

afterEach(async () => {
  for (const { name } of await gatehouse.op('connections.list')) await gatehouse.op('connections.remove', { name });
});

afterAll(() => gatehouse.close());

test.each([
  ...legacy.map((name) => [name, '2025-11-25']),
  ...modern.map((name) => [name, '2026-07-28']),
  ...extensions.map((name) => [`auth/${name}`, undefined]),
])('%s (%s)', async (scenario, revision) => {
  const command = `"${process.execPath}" "${join(ROOT, 'test/conformance/driver.js')}"`;
  const report = await runSuite(node, gatehouse, [
    'client',
    '--command',
    command,
    '--scenario',
    scenario,
    ...(revision ? ['--spec-version', revision] : []),
  ]);
  expect(report).toContain('OVERALL: PASSED');
});
