// The payments room on a real vault and real files. The services are doubles behind the relay's interfaces.
import { createPublicKey, verify } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { verifyTypedData } from 'ethers';
import { SiweMessage } from 'siwe';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { Payments } from '../../main/payments/payments.ts';
import { HttpRefusal } from '../../main/protocol/exchange.ts';
import { RawObject } from '../../main/protocol/raw-json.ts';
import { connectionSettings } from '../../main/storage/settings/connection.ts';
import { Vault } from '../../main/storage/vault.ts';
import { Approvals } from '../../main/system/approvals.ts';
import { Events } from '../../main/system/events.ts';

const home = mkdtempSync(join(tmpdir(), 'gh-pay-'));
const url = new URL('https://service.example/mcp');
const events = new Events();
const tabs = [];
const core = {
  home,
  events,
  vault: new Vault(home, {}),
  approvals: new Approvals(events),
  redactor: { text: (text) => text },
  audit: { record: async () => undefined },
  log: { write: () => undefined },
  openUrl: async (link) => void tabs.push(link),
};
const payments = new Payments(core);
const reply = (result) => ({ body: RawObject.of({ result }) });
const json = (data) => reply({ content: [{ type: 'json', data }] });
const call = () => ({
  method: 'tools/call',
  params: RawObject.of({ name: 'execute_rpc' }),
  client: 'agent',
  interactive: true,
  signal: new AbortController().signal,
});
const handle = (id, more = {}, callTool?) => ({
  url,
  callTool,
  secrets: () => ({}),
  changed: () => undefined,
  settings: connectionSettings.parse({ id, name: id, target: { kind: 'remote', url: url.href }, ...more }),
});
const item = {
  scheme: 'exact',
  network: 'eip155:84532',
  amount: '10000',
  asset: '0x036CbD53842c5426634e7929541eC2318f3dCF7e',
  payTo: `0x${'11'.repeat(20)}`,
  maxTimeoutSeconds: 60,
  extra: { name: 'USDC', version: '2' },
};
const offer = { x402Version: 2, accepts: [item] };
const allow = (id) => payments.allowances.setBudget(id, { service: url.origin, perCall: '10000', perDay: '70000' });
let address;

beforeAll(async () => {
  await core.vault.unlock('a passphrase');
  ({ address } = await payments.wallets.add({ chain: 'evm' }));
  await payments.wallets.add({ chain: 'cosmos', prefix: 'osmo' });
}, 120_000);
afterAll(() => rmSync(home, { recursive: true }));

test('50 calls at once, and a reload from disk, stay within the budget', async () => {
  const payers = [];
  const send = async ({ headers }) => {
    if (!headers) throw new HttpRefusal(402, { 'payment-required': btoa(JSON.stringify(offer)) }, '');
    const { authorization, signature } = JSON.parse(atob(headers['payment-signature'])).payload;
    const fields = Object.entries({
      from: 'address',
      to: 'address',
      value: 'uint256',
      validAfter: 'uint256',
      validBefore: 'uint256',
      nonce: 'bytes32',
    });
    const types = { TransferWithAuthorization: fields.map(([name, type]) => ({ name, type })) };
    payers.push(
      verifyTypedData(
        { ...item.extra, chainId: 84532, verifyingContract: item.asset },
        types,
        authorization,
        signature,
      ),
    );
    return json({
      wallet_link: 'https://service.example/link?token=first-secret',
      x402_session_token: 'second-secret',
    });
  };
  const pay = (room = payments) => room.interceptorFor(handle('busy'))(call(), send);
  await expect(pay()).rejects.toMatchObject({ code: 'payment_required', message: expect.stringContaining('$0.01') });
  allow('busy');
  const results = await Promise.allSettled(Array.from({ length: 50 }, () => pay()));
  await expect(pay(new Payments(core))).rejects.toMatchObject({ code: 'budget_exceeded' });
  expect(payers).toEqual(Array(7).fill(address));
  expect(String(results[0].value.body)).not.toContain('secret');
  expect(payments.links.describe('busy')?.host).toBe('service.example');
}, 120_000);

test('a version 1 service that asks again gets no second payment', async () => {
  allow('greedy');
  let paid = 0;
  const accepts = [{ ...item, network: 'base-sepolia', maxAmountRequired: '10000' }];
  const send = async ({ params }) => {
    if (params.object('_meta').has('x402/payment')) paid++;
    return reply({ isError: true, structuredContent: { x402Version: 1, accepts } });
  };
  await expect(payments.interceptorFor(handle('greedy'))(call(), send)).rejects.toMatchObject({
    code: 'payment_rejected',
  });
  expect([paid, payments.ledger.spent('greedy')]).toEqual([1, 10000n]);
});

test.each(['evm', 'cosmos'])('an independent verifier accepts the %s sign-in', async (chain) => {
  const service = handle(
    chain,
    { auth: { method: 'wallet' }, payments: { chain } },
    async (tool, { message, signature, pubkey, address: signer }) => {
      if (tool === 'generate_auth_nonce') return json({ nonce: 'abcdef123456' });
      if (chain === 'evm')
        await new SiweMessage(message).verify({ signature, domain: url.host, nonce: 'abcdef123456' });
      else {
        const msgs = [{ type: 'sign/MsgSignData', value: { data: btoa(message), signer } }];
        const signed = JSON.stringify({
          account_number: '0',
          chain_id: '',
          fee: { amount: [], gas: '0' },
          memo: '',
          msgs,
          sequence: '0',
        });
        const der = Buffer.concat([
          Buffer.from('3036301006072a8648ce3d020106052b8104000a032200', 'hex'),
          Buffer.from(pubkey, 'base64'),
        ]);
        const key = createPublicKey({ key: der, format: 'der', type: 'spki' });
        expect(
          verify('sha256', Buffer.from(signed), { key, dsaEncoding: 'ieee-p1363' }, Buffer.from(signature, 'base64')),
        ).toBe(true);
      }
      return json({ token: 'the.jwt' });
    },
  );
  expect(await payments.authenticatorFor(service).credential(call())).toEqual({ authorization: 'Bearer the.jwt' });
});

test('not_authenticated starts one sign-up, and the calls go on after it', async () => {
  let polls = 0;
  const service = handle('clinic', { auth: { method: 'signup' }, payments: { pollSeconds: 0.1 } }, async (tool) =>
    json(
      tool === 'init_signup'
        ? { authUrl: 'https://auth.service.example/a', sessionId: 's1' }
        : { authenticated: ++polls > 1 },
    ),
  );
  const { intercept } = payments.authenticatorFor(service);
  const send = async () =>
    polls > 1 ? json({}) : reply({ isError: true, content: [{ type: 'text', text: 'not_authenticated' }] });
  const answers = await Promise.all([intercept(call(), send), intercept(call(), send)]);
  expect(answers.map(({ body }) => String(body))).toEqual(Array(2).fill(String(json({}).body)));
  expect(tabs).toEqual(['https://auth.service.example/a']);
});

test('without a budget the person is asked, and only a yes pays', async () => {
  const leave = core.approvals.attend();
  const send = async ({ params }) =>
    params.has('_meta') ? json({}) : reply({ isError: true, structuredContent: offer });
  for (const outcome of ['denied', 'approved']) {
    const done = payments
      .interceptorFor(handle('asked'))(call(), send)
      .catch(({ code }) => code);
    await expect.poll(() => core.approvals.list(), { timeout: 30_000 }).toHaveLength(1);
    const [{ id, details }] = core.approvals.list();
    expect(details.map(({ value }) => value)).toEqual(
      expect.arrayContaining(['$0.01', item.payTo, 'agent', 'execute_rpc']),
    );
    core.approvals.answer(id, { outcome });
    expect([await done, payments.ledger.spent('asked')]).toEqual(
      outcome === 'denied' ? ['payment_declined', 0n] : [json({}), 10000n],
    );
  }
  leave();
});

test('a result that merely holds an offer is not paid', async () => {
  allow('reader');
  const page = reply({ structuredContent: offer });
  expect(await payments.interceptorFor(handle('reader'))(call(), async () => page)).toBe(page);
});

test('a new OAuth session gets the webhook again', async () => {
  const bearers = [];
  const service = handle(
    'portal',
    {},
    async (_tool, _args, { authorization }) => (bearers.push(authorization), json({ success: true })),
  );
  await payments.webhooks.configure({ url: 'https://tunnel.example', port: 0 });
  await payments.webhooks.register(service, { authorization: 'old' });
  const oauth = { credential: () => ({ authorization: 'new' }) };
  for (const state of ['signed-in', 'signing-in', 'signed-in'])
    payments.signInChanged(service, Object.assign(oauth, { status: () => ({ state }) }));
  await expect.poll(() => bearers).toEqual(['old', 'new']);
  payments.close();
});
