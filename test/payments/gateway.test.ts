import { ResourceUpdatedNotificationSchema } from '@modelcontextprotocol/sdk/types.js';
import { MsgSend } from 'cosmjs-types/cosmos/bank/v1beta1/tx';
import { AuthInfo, TxBody, TxRaw } from 'cosmjs-types/cosmos/tx/v1beta1/tx';
import { afterAll, beforeAll, beforeEach, expect, test } from 'vitest';
import { freePort, PASSPHRASE, TestGatehouse } from '../support/gatehouse.ts';
import { startService } from './service.ts';

const MNEMONIC = `${'test '.repeat(11)}junk`;
const person = { passphrase: PASSPHRASE };
const patiently = { timeout: 30_000 };
let gatehouse: TestGatehouse;
let service;

const call = (connection, name) => gatehouse.op('tools.call', { connection, name });
const budget = (connection, options = person) =>
  gatehouse.op('wallet.budget', { connection, per_call: '0.02', per_day: '0.07' }, options);
const add = (name, more = {}) => gatehouse.op('connections.add', { name, url: `${service.url}/mcp`, ...more });
const toolsOf = async (connection) => (await gatehouse.op('tools.list', { connection })).tools.map(({ tool }) => tool);

beforeAll(async () => {
  [gatehouse, service] = await Promise.all([TestGatehouse.start(), startService()]);
}, 60_000);
beforeEach(() => void (service.payments.length = 0));
afterAll(async () => {
  service.close();
  await gatehouse.close();
});

test('an imported key stays in the vault, and is shown only for the passphrase', async () => {
  const imported = await gatehouse.cli(['wallet', 'import', '--json'], { input: `${MNEMONIC}\n` });
  expect(imported.json().address).toBe('0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266');
  expect(gatehouse.filesHolding('junk')).toEqual([]);
  await expect(gatehouse.op('wallet.import', { secret: 'test '.repeat(12) })).rejects.toMatchObject({
    code: 'invalid_input',
  });
  const refused = await gatehouse.cli(['wallet', 'backup', 'evm', '--json'], { env: { GATEHOUSE_PASSPHRASE: '' } });
  expect(refused.json().error_code).toBe('consent_required');
  expect((await gatehouse.cli(['wallet', 'backup', 'evm'])).stdout.trim()).toBe(MNEMONIC);
});

test('a paid call needs a budget from the person, and its credentials reach no client or file', async () => {
  await add('studio');
  await expect(call('studio', 'generate')).rejects.toMatchObject({ code: 'payment_required' });
  await expect(budget('studio', { passphrase: 'a guess' })).rejects.toMatchObject({ code: 'wrong_passphrase' });
  await budget('studio');
  const result = JSON.stringify(await call('studio', 'generate'));
  expect(result).toContain('made');
  expect(result).not.toContain('-credential');
  expect(gatehouse.filesHolding('-credential')).toEqual([]);
  expect((await gatehouse.op('wallet.payments')).payments).toMatchObject([
    { usd: '0.01', status: 'settled', transaction: '0xfeed' },
  ]);
  await gatehouse.op('wallet.openLink', { connection: 'studio' });
  await expect.poll(() => gatehouse.tabs(), patiently).toEqual([`${service.url}/link?token=link-credential`]);
});

test('a raised price, an unknown asset and another origin get no payment', async () => {
  await expect(call('studio', 'raise')).rejects.toMatchObject({ code: 'payment_rejected' });
  await expect(call('studio', 'unknown_asset')).rejects.toMatchObject({ code: 'payment_required' });
  expect(service.payments).toHaveLength(1);
  const other = await startService();
  await gatehouse.op('connections.update', { name: 'studio', url: `${other.url}/mcp` });
  await expect(call('studio', 'generate').finally(other.close)).rejects.toMatchObject({ code: 'payment_required' });
});

test('50 calls at once and a kill -9 do not pass the budget', async () => {
  await add('busy');
  await budget('busy');
  const calls = Promise.allSettled(Array.from({ length: 50 }, () => call('busy', 'hang')));
  await expect.poll(() => service.payments.length, patiently).toBe(7);
  await gatehouse.kill();
  await calls;
  await gatehouse.serve();
  await expect(call('busy', 'generate')).rejects.toMatchObject({ code: 'budget_exceeded' });
  expect(service.payments).toHaveLength(7);
});

test('a wallet signs in before a paid call and again on 401, and pays an offer in error.data', async () => {
  await add('paygate', { auth: { method: 'wallet' } });
  await budget('paygate');
  await call('paygate', 'health_check');
  expect(service.logins).toBe(0);
  await call('paygate', 'execute_rpc');
  service.jwt = 'expired';
  expect(JSON.stringify(await call('paygate', 'execute_rpc'))).toContain('block');
  expect([service.logins, service.payments.length]).toEqual([2, 2]);
  expect(await toolsOf('paygate')).toContain('execute_rpc');
  expect(await toolsOf('paygate')).not.toContain('auth_login');
  await expect(call('paygate', 'auth_login')).rejects.toThrow();
  expect(gatehouse.filesHolding('jwt-number')).toEqual([]);
});

test('a Cosmos transfer is signed for an added asset, and its fee counts', async () => {
  const { address } = await gatehouse.op('wallet.create', { chain: 'cosmos' });
  await add('chain');
  await budget('chain');
  await expect(call('chain', 'cosmos')).rejects.toMatchObject({ code: 'payment_unsupported' });
  const asset = {
    network: 'cosmos:test-1',
    address: 'uusdc',
    symbol: 'USDC',
    decimals: 6,
    usd: '1',
    rest: service.url,
    fee: '100',
  };
  await gatehouse.op('wallet.addAsset', asset, person);
  await call('chain', 'cosmos');
  const { bodyBytes, authInfoBytes } = TxRaw.decode(Buffer.from(service.payments[0].payload.signedTx, 'base64'));
  expect(MsgSend.decode(TxBody.decode(bodyBytes).messages[0].value)).toMatchObject({
    fromAddress: address,
    amount: [{ amount: '5000' }],
  });
  expect(AuthInfo.decode(authInfoBytes).signerInfos[0].sequence).toBe(9n);
  expect((await gatehouse.op('wallet.payments', { connection: 'chain' })).payments[0].usd).toBe('0.0051');
});

test('a sign-up registers a webhook, whose deliveries reach a subscriber', async () => {
  const port = await freePort();
  await gatehouse.op('webhooks.listen', { url: 'https://tunnel.example', port });
  await add('arlo', { auth: { method: 'signup' }, payments: { pollSeconds: 0.1 } });
  const visits = call('arlo', 'visits');
  await expect.poll(() => gatehouse.tabs(), patiently).toContain(`${service.url}/authorize`);
  service.consented = true;
  expect(JSON.stringify(await visits)).toContain('visits');

  const client = await gatehouse.bridge(['bridge', '--connection', 'arlo']);
  const uri = 'gatehouse://webhooks/arlo';
  const updated = new Promise((resolve) => client.setNotificationHandler(ResourceUpdatedNotificationSchema, resolve));
  await client.subscribeResource({ uri });
  const { webhookUrl, webhookToken } = service.webhook;
  const post = async (token, body = 'ready', path = new URL(webhookUrl).pathname) =>
    (
      await fetch(`http://127.0.0.1:${port}${path}`, {
        method: 'POST',
        headers: { authorization: `Bearer ${token}` },
        body,
      })
    ).status;
  expect([
    await post('wrong'),
    await post(webhookToken, '', '/mcp'),
    await post(webhookToken, 'x'.repeat(66_000)),
  ]).toEqual([401, 404, 413]);
  expect(await post(webhookToken)).toBe(200);
  expect(await updated).toMatchObject({ params: { uri } });
  expect(JSON.parse((await client.readResource({ uri })).contents[0].text).deliveries).toMatchObject([
    { body: 'ready' },
  ]);

  await gatehouse.op('webhooks.register', { connection: 'arlo', rotate: true, conversationSessionKey: 'talk' });
  expect(service.webhook.conversationSessionKey).toBe('talk');
  expect([await post(webhookToken), await post(service.webhook.webhookToken)]).toEqual([401, 200]);
  let status;
  for (let count = 0; count < 60; count++) status = await post(service.webhook.webhookToken);
  expect(status).toBe(429);
});
