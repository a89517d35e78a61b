import { join } from 'node:path';
import { _electron as electron } from 'playwright';
import { afterAll, beforeAll, expect, test, vi } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { ROOT, TestGatehouse } from '../support/gatehouse.ts';
import { electronExecutable, startDesktopSession } from './runtime.ts';

let gatehouse, session, app, window, client;
const trayLabels = () => app.evaluate(() => globalThis.trayMenu?.items.map(({ label }) => label) ?? []);
const clickTray = async (label) => {
  await expect.poll(trayLabels).toContain(label);
  await app.evaluate(
    (_electron, label) => globalThis.trayMenu.items.find((item) => item.label === label).click(),
    label,
  );
};

beforeAll(async () => {
  const executablePath = await electronExecutable();
  gatehouse = await TestGatehouse.create({ GATEHOUSE_PASSPHRASE: undefined });
  session = await startDesktopSession(gatehouse.folder);
  await vi.waitUntil(session.hasKeyring, 60_000);
  Object.assign(gatehouse.env, session.env);
  await gatehouse.serve();
  client = await gatehouse.bridge();
  app = await electron.launch({
    executablePath,
    env: gatehouse.env,
    args: ['--no-sandbox', '--disable-gpu'],
    timeout: 120_000,
  });
  window = await app.firstWindow({ timeout: 120_000 });
  // Xvfb has no panel to click, so the menu is taken as the real tray is given it.
  await app.evaluate(({ Tray }) => {
    const { setContextMenu } = Tray.prototype;
    Tray.prototype.setContextMenu = function (menu) {
      setContextMenu.call(this, (globalThis.trayMenu = menu));
    };
  });
}, 400_000);
afterAll(async () => {
  await client?.close();
  await app?.close();
  await gatehouse?.close();
  session?.close();
});

test('the app takes over from a headless gateway, and keeps its key in the keyring', async () => {
  await expect
    .poll(() => gatehouse.op('gateway.status'))
    .toMatchObject({ desktop: true, vault: { state: 'open', protection: 'keychain' } });
  expect(await window.evaluate(() => typeof globalThis.require)).toBe('undefined');
});

test('Sign in from the tray leads to Connected and the scopes, and a bridged call appears', async () => {
  await gatehouse.op('demo.start');
  await clickTray('Sign in to demo');
  await expect.poll(() => gatehouse.tabs()).toHaveLength(1);
  const browser = await launchChromium();
  const tab = await browser.newPage();
  await tab.goto(gatehouse.tabs()[0]);
  await tab.getByRole('button', { name: /allow/i }).click();
  await tab.waitForURL(/oauth\/callback/);
  await browser.close();

  const open = (name) => window.getByRole('navigation').getByRole('link', { name }).click();
  await open('Connections');
  await window.getByRole('main').getByRole('link', { name: 'demo' }).first().click();
  await window.getByText('Connected', { exact: true }).first().waitFor();
  await window.getByText('Granted', { exact: true }).first().waitFor();
  await window.screenshot({ path: join(ROOT, 'test-output', 'desktop-connection.png') });
  expect((await client.callTool({ name: 'demo__list_notes' })).isError).toBeFalsy();
  await open('Audit');
  await window.getByText('list_notes').first().waitFor();
  expect(gatehouse.tabs()).toHaveLength(1);
});

test('with the window closed the gateway serves on, until Pause all', async () => {
  await app.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows()[0].close());
  await expect.poll(() => app.evaluate(({ BrowserWindow }) => BrowserWindow.getAllWindows().length)).toBe(0);
  expect((await client.callTool({ name: 'demo__list_notes' })).isError).toBeFalsy();
  await clickTray('Pause all');
  await expect.poll(trayLabels).toContain('Paused');
  await expect(client.callTool({ name: 'demo__list_notes' })).rejects.toMatchObject({ data: { error_code: 'paused' } });
});
