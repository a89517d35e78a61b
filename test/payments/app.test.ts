// In real Electron with a real keyring there is no passphrase: only the window can consent.
import { afterAll, beforeAll, expect, test } from 'vitest';
import { launchApp } from '../desktop/driver.ts';
import { checkoutCommand, startDesktopSession } from '../desktop/runtime.ts';
import { TestGatehouse } from '../support/gatehouse.ts';
import { startShop } from './doubles/shop.ts';
import { MNEMONIC, refused } from './support.ts';

let gatehouse, session, shop, desktop, window;
const buy = () => gatehouse.op('tools.call', { connection: 'shop', name: 'buy' });
const budget = () =>
  gatehouse.op('wallet.budget', { connection: 'shop', per_call: 1, per_day: 5 }, { passphrase: 'any' });

async function answer(title, button) {
  const question = window.getByRole('region', { name: title, exact: true });
  await question.getByRole('button', { name: button, exact: true }).click();
  await question.waitFor({ state: 'detached' });
}

beforeAll(async () => {
  const command = await checkoutCommand();
  [gatehouse, shop] = await Promise.all([TestGatehouse.create({ GATEHOUSE_PASSPHRASE: undefined }), startShop()]);
  session = await startDesktopSession(gatehouse.folder);
  Object.assign(gatehouse.env, session.env);
  desktop = await launchApp(command, gatehouse.env);
  window = await desktop.app.firstWindow({ timeout: 120_000 });
  await window.getByRole('main').waitFor();
  await gatehouse.op('wallet.import', { secret: MNEMONIC });
  await gatehouse.op('connections.add', { name: 'shop', url: shop.mcp });
}, 400_000);
afterAll(async () => {
  await gatehouse?.close();
  session?.close();
  shop?.close();
});

test('a payment is approved with one click', async () => {
  const title = 'Pay shop $0.01 (USDC on Base)?';
  await Promise.all([refused(buy(), 'payment_declined'), answer(title, 'Deny')]);
  await Promise.all([buy(), answer(title, 'Approve')]);
  expect(shop.payments).toHaveLength(1);
});

test('a command’s budget or backup waits for the window, whatever passphrase it gives', async () => {
  const backup = gatehouse.op('wallet.backup', { name: 'evm' }, { passphrase: 'any' });
  await Promise.all([
    refused(backup, 'consent_required', 'declined'),
    answer('Show the backup of the wallet evm?', 'Deny'),
  ]);
  await Promise.all([budget(), answer('Let shop be paid without asking?', 'Approve')]);
  await buy();
  expect(shop.payments).toHaveLength(2);
});

test('the window raises a budget with no further proof', async () => {
  await window.getByRole('navigation').getByText('Wallet', { exact: true }).click();
  await window.getByRole('tab', { name: 'Budgets' }).click();
  await window.getByRole('button', { name: 'Change', exact: true }).click();
  await window.getByLabel('Dollars in 24 hours').fill('20');
  await window.getByRole('button', { name: 'Save', exact: true }).click();
  await window.getByRole('dialog').waitFor({ state: 'detached' });
  expect((await gatehouse.op('wallet.list')).budgets).toMatchObject([{ per_day: '20.00', spent: '0.02' }]);
});

test('without the app, a keychain’s vault lets no command consent', async () => {
  await gatehouse.kill('SIGTERM');
  await gatehouse.serve();
  await refused(gatehouse.op('wallet.backup', { name: 'evm' }, { passphrase: 'any' }), 'consent_required');
  await buy();
  expect(shop.payments).toHaveLength(3);
});
