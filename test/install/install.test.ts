import { execFile } from 'node:child_process';
import { cpSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, TestGatehouse } from '../support/gatehouse.ts';

const run = promisify(execFile);

/** Packs a copy, because packing here would rebuild dist/ under the other tests. */
async function packed(folder: string) {
  const cwd = join(folder, 'copy');
  const { scripts, ...manifest } = JSON.parse(readFileSync(join(ROOT, 'package.json'), 'utf8'));
  for (const name of manifest.files) cpSync(join(ROOT, name), join(cwd, name), { recursive: true });
  writeFileSync(join(cwd, 'package.json'), JSON.stringify(manifest));
  return join(cwd, (await run('npm', ['pack', '--silent'], { cwd })).stdout.trim());
}

test.each([
  ['a packed tarball', packed],
  ['a git URL', () => `git+${pathToFileURL(ROOT)}`],
])('installed from %s, the demo succeeds', { timeout: 600_000 }, async (_source, specifier) => {
  const gatehouse = await TestGatehouse.create();
  onTestFinished(() => gatehouse.close());
  const cwd = join(gatehouse.folder, 'project');
  mkdirSync(cwd);
  writeFileSync(join(cwd, 'package.json'), '{}');
  await run('npm', ['install', '--no-audit', '--no-fund', '--prefer-offline', await specifier(gatehouse.folder)], {
    cwd,
  });
  const { stdout } = await run(join(cwd, 'node_modules/.bin/gatehouse'), ['demo', '--json'], { env: gatehouse.env });
  expect(JSON.parse(stdout).event).toMatchObject({ tool_name: 'list_notes', success: true });
});
