import { expect, onTestFinished, test } from 'vitest';
import { launchChromium } from '../support/chromium.ts';
import { PASSPHRASE, TestGatehouse } from '../support/gatehouse.ts';
import { startSoundside as startService } from './doubles/soundside.ts';

test('the person makes a wallet, sets a budget and sees the payment', async () => {
  const [gatehouse, service, browser] = await Promise.all([TestGatehouse.start(), startService(), launchChromium()]);
  onTestFinished(async () => void (await Promise.all([browser.close(), gatehouse.close(), service.close()])));
  await gatehouse.op('connections.add', { name: 'studio', url: `${service.url}/mcp` });
  const page = await browser.newPage({ viewport: { width: 1100, height: 900 } });
  await page.goto((await gatehouse.op('portal.link')).url);
  await page.getByRole('navigation').getByText('Wallet').click();
  await page.getByRole('button', { name: 'Add wallet' }).click();
  await page.getByRole('button', { name: 'Add', exact: true }).click();
  await page.getByRole('button', { name: 'Set budget' }).click();
  await page.getByLabel('Dollars for each call').fill('0.05');
  await page.getByLabel('Dollars in 24 hours').fill('2');
  await page.getByLabel('Vault passphrase').fill(PASSPHRASE);
  await page.getByRole('button', { name: 'Save' }).click();
  await page.getByText('Up to $0.05 a call').waitFor();
  await gatehouse.op('tools.call', { connection: 'studio', name: 'create_image' });
  await page.getByText('settled').waitFor();
  expect(await page.getByText('$0.01 to studio for create_image').count()).toBe(1);
}, 120_000);
