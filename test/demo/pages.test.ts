import { AxeBuilder } from '@axe-core/playwright';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { TestGatehouse } from '../support/gatehouse.ts';

let gatehouse, browser;

beforeAll(async () => {
  [gatehouse, browser] = await Promise.all([TestGatehouse.start(), launchChromium()]);
});
afterAll(() => Promise.all([gatehouse?.close(), browser?.close()]));

test.each([
  ['light', 'Deny', 'Not signed in to demo', 'gatehouse login demo'],
  ['dark', 'Allow', 'Signed in to demo', 'Close this tab'],
])('in %s, %s on the consent page leads to "%s" and the next step', async (colorScheme, choice, title, next) => {
  const { connection } = await gatehouse.op('demo.start');
  expect(connection.auth.availableScopes).toEqual([
    { name: 'notes:read', meaning: 'Read your notes' },
    { name: 'notes:write', meaning: 'Add notes' },
  ]);
  const { auth } = await gatehouse.op('connections.login', { name: 'demo', wait: false });
  const page = await (await browser.newContext({ colorScheme })).newPage();
  const check = async () => {
    expect(await page.locator('script').count()).toBe(0);
    expect((await new AxeBuilder({ page }).analyze()).violations).toEqual([]);
  };
  await page.goto(auth.prompt.url);
  await check();
  await page.getByRole('button', { name: choice, exact: true }).click();
  await page.getByRole('heading', { name: title, exact: true }).waitFor();
  expect(await page.locator('section').innerText()).toContain(next);
  await check();
});
