import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { AxeBuilder } from '@axe-core/playwright';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { fillAudit } from '../bench/history.ts';
import { launchChromium } from '../support/chromium.ts';
import { ROOT, TestGatehouse } from '../support/gatehouse.ts';

let gatehouse, browser, page;
const crashes = [];
const button = (name, within = page) => within.getByRole('button', { name, exact: true });
async function open(name) {
  await page.getByRole('navigation').getByRole('link', { name }).click();
  await page.locator('nav [aria-current]').getByText(name).waitFor();
}
function gate() {
  let release;
  return { promise: new Promise((resolve) => (release = resolve)), release };
}
const dialog = () => page.getByRole('dialog');

beforeAll(async () => {
  [gatehouse, browser] = await Promise.all([TestGatehouse.start(), launchChromium()]);
  page = await (await browser.newContext({ viewport: { width: 720, height: 480 } })).newPage();
  page.on('pageerror', (error) => crashes.push(error.message));
  await page.goto((await gatehouse.op('portal.link')).url);
});

afterAll(async () => {
  await browser?.close();
  await gatehouse?.close();
});

test('the first screen offers the demo, which then asks for a sign-in', async () => {
  await button('Try the demo').click();
  await page.getByRole('heading', { name: 'demo', exact: true }).waitFor();
  await button('Sign in').waitFor();
  await gatehouse.op('demo.consent');
  await page.getByText('Granted', { exact: true }).first().waitFor();
  expect(await button('Sign in').count()).toBe(0);
});

test('a tool is tried from its schema, and its markup stays text', async () => {
  await open('Connections');
  await button('Add connection').click();
  await page.getByLabel('From').selectOption('command');
  await page.getByLabel('Name', { exact: true }).fill('hostile');
  await page.getByLabel('Command', { exact: true }).fill(process.execPath);
  await page.getByLabel('Arguments').fill(join(ROOT, 'test/window/hostile-server.js'));
  await button('Add').click();
  await page.getByText('<script>alert(1)</script>').waitFor();
  await button('Try <img src=x>').click();
  await dialog().getByLabel('count').fill('3');
  await page.keyboard.press('Enter');
  await page.getByText('<b>{"count":3}</b>').waitFor();
  expect(await page.locator('main img, main script, main b').count()).toBe(0);
  await page.keyboard.press('Escape');
});

test('a key is made by keyboard and shown once', async () => {
  await open('Keys');
  await button('New key').press('Enter');
  await page.keyboard.type('laptop\n');
  expect(await dialog().locator('pre').first().textContent()).toMatch(/^gate_/);
  await page.keyboard.press('Escape');
  await button('Revoke').waitFor();
  expect(await page.content()).not.toContain('gate_');
  expect(await page.locator(':focus').textContent()).toBe('New key');
});

test('a call that must ask waits for Approve', async () => {
  await gatehouse.op('policies.set', { connection: 'hostile', tool: '<img src=x>', policy: 'ask' });
  const client = await gatehouse.http(await gatehouse.key(), { path: '/mcp/hostile' });
  const call = client.callTool({ name: '<img src=x>', arguments: { count: 1 } });
  await button('Approve').click();
  expect((await call).content[0].text).toContain('"count":1');
});

test('a pasted snippet becomes a connection, and a wrong one says why', async () => {
  await open('Connections');
  await button('Add connection').click();
  await page.getByLabel('From').selectOption('snippet');
  await page.getByLabel('Name', { exact: true }).fill('pasted');
  await page.getByLabel('Snippet', { exact: true }).fill('{ "mcpServers": ');
  await button('Add').click();
  await page.getByText('not valid JSON').waitFor();
  const entry = { command: process.execPath, args: [join(ROOT, 'test/window/hostile-server.js')] };
  await page.getByLabel('Snippet', { exact: true }).fill(JSON.stringify({ mcpServers: { any: entry } }));
  await button('Add').click();
  await page.getByRole('heading', { name: 'pasted' }).waitFor();
  // The list is pushed at once; the answer comes only when the server has stopped.
  const { promise: stopped, release } = gate();
  await page.route('**/connections.remove', async (route) => {
    const response = await route.fetch();
    await stopped;
    await route.fulfill({ response });
  });
  await button('Remove').click();
  await button('Remove', dialog()).click();
  await page.getByRole('heading', { name: '2 connections' }).waitFor();
  await open('Keys');
  const answered = page.waitForResponse('**/connections.remove');
  release();
  await (await answered).finished();
  await button('New key').click();
  await button('Cancel').click();
  expect(new URL(page.url()).hash).toBe('#/keys');
  expect((await gatehouse.op('connections.list')).map(({ name }) => name)).toEqual(['demo', 'hostile']);
});

test('an installed client is connected with a click', async () => {
  const config = join(gatehouse.folder, '.cursor/mcp.json');
  mkdirSync(dirname(config));
  writeFileSync(config, '{}');
  await open('Clients');
  await button('Connect').click();
  await button('Disconnect').waitFor();
  expect(JSON.parse(readFileSync(config, 'utf8')).mcpServers.gatehouse.args).toContain('bridge');
  await page.keyboard.press('Escape');
});

test.each(['Overview', 'Connections', 'Clients', 'Keys', 'Audit', 'Binaries', 'Wallet', 'Settings'])(
  '%s fits the smallest window and passes axe in both themes',
  async (name) => {
    await open(name);
    await page
      .getByRole('heading', { level: 1 })
      .filter({ hasText: new RegExp(name, 'i') })
      .waitFor();
    await expect.poll(() => page.getByText('Loading…').count(), { timeout: 20_000 }).toBe(0);
    for (const colorScheme of ['light', 'dark']) {
      await page.emulateMedia({ colorScheme });
      const { violations } = await new AxeBuilder({ page }).setLegacyMode().analyze();
      expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).toEqual([]);
    }
    expect(await page.locator('main').evaluate((main) => main.scrollWidth - main.clientWidth)).toBe(0);
    expect(crashes).toEqual([]);
  },
);

test('the audit view reaches the oldest of 100,000 rows, drawing few, and searches them', async () => {
  fillAudit(gatehouse.home, 100_000);
  await open('Audit');
  await page.getByText(/^100,0\d\d events/).waitFor();
  await page.getByRole('region', { name: 'Events' }).evaluate((list) => list.scrollTo(0, list.scrollHeight));
  const rows = page.locator('.log-row');
  await rows.last().getByText('tool1', { exact: true }).click();
  await dialog().getByText('"item 1"').waitFor();
  expect(await rows.count()).toBeLessThan(50);
  await page.keyboard.press('Escape');
  await page.getByLabel('Search').fill('tool199');
  await page.getByText('500 events').waitFor();
  const [download] = await Promise.all([page.waitForEvent('download'), button('Export JSONL').click()]);
  expect(
    readFileSync(await download.path(), 'utf8')
      .trim()
      .split('\n'),
  ).toHaveLength(500);
});
