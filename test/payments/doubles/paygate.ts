// Paygate, by its docs: only tools/list and tools/call, `json` blocks, single-use nonces, a JWT as Bearer, an offer in
// error.data and the payment in X-PAYMENT. It also plays the Cosmos node that tells an account's sequence.
import assert from 'node:assert/strict';
import { randomBytes } from 'node:crypto';
import { verifyMessage } from 'ethers';
import { SiweMessage } from 'siwe';
import { decode, serveMcp } from './mcp.ts';
import { USDC, USDC_V1, verifyAdr036, verifyCosmosTransfer, verifyEvmTransfer } from './verifiers.ts';

const NONCE_MS = 5 * 60_000;
const PLAIN = /^x402 Gateway wants you to sign in\.\n\nAddress: \w+\nNonce: \w+\nIssued At: [\d:.TZ-]+$/;
const COSMOS = { scheme: 'exact', asset: 'uusdc', payTo: 'osmo1qypqxpq9qcrsszg2pvxq6rs0zqg3yyc5helwsw' };
const ITEMS = {
  evm: { 1: USDC_V1, 2: USDC },
  cosmos: {
    1: { ...COSMOS, network: 'osmosis-1', maxAmountRequired: '5000' },
    2: { ...COSMOS, network: 'cosmos:osmosis-1', amount: '5000' },
  },
};

const data = (value) => ({ result: { content: [{ type: 'json', data: value }] } });

export async function startPaygate() {
  const nonces = new Map();
  const state = {
    /** By JWT. */
    sessions: new Map(),
    logins: [],
    payments: [],
    account: { account_number: '4', sequence: '9' },
    // What the docs leave open.
    plain: false,
    version: 1,
    payloadAsText: false,
    refusesOverHttp: true,
    nonce: () => randomBytes(8).toString('hex'),
  };
  const refuse = (code, message, more = {}) => ({
    status: state.refusesOverHttp ? code : 200,
    error: { code, message, ...more },
  });
  const signedIn = (tool) => (args, headers) => {
    const session = state.sessions.get(headers.authorization?.replace('Bearer ', ''));
    return session ? tool(session, headers) : refuse(401, 'Unauthorized');
  };

  async function checkProof(args, host) {
    const { message, signature, address } = args;
    if (state.plain) assert.match(message, PLAIN);
    if (args.auth_method === 'siwc') {
      if (!state.plain) assert.ok(message.split(' ')[0].endsWith(host), 'the message is for another domain');
      return verifyAdr036(args);
    }
    assert.deepEqual([args.auth_method, args.pubkey], ['siwe', undefined]);
    if (!state.plain) await new SiweMessage(message).verify({ signature, domain: host });
    assert.equal(verifyMessage(message, signature), address);
  }

  function settle(payment, ecosystem, item) {
    const { version, account } = state;
    assert.equal(payment.x402Version, version);
    assert.equal((version === 1 ? payment : payment.accepted).network, item.network);
    const asText = version === 1 && (ecosystem === 'cosmos' || state.payloadAsText);
    const payload = asText ? decode(payment.payload) : payment.payload;
    if (ecosystem === 'evm') return verifyEvmTransfer(payload, item);
    const fee = verifyCosmosTransfer(version === 1 ? payload.payment.txBase64 : payload.signedTx, item, account);
    account.sequence = String(Number(account.sequence) + 1);
    return { fee };
  }

  const tools = {
    health_check: () => data({ ok: true }),
    generate_auth_nonce() {
      const nonce = state.nonce();
      nonces.set(nonce, Date.now());
      return data({ nonce });
    },
    async auth_login(args, { host }) {
      const nonce = /^Nonce: (.+)$/m.exec(args.message)[1];
      assert.ok(nonces.get(nonce) > Date.now() - NONCE_MS && nonces.delete(nonce), 'the nonce is not good');
      await checkProof(args, host);
      assert.ok(Number.isInteger(args.pricing_plan_id) && typeof args.x402_chain_id === 'string');
      assert.ok(args.x402_ecosystem in ITEMS);
      const token = `paygate-jwt-${state.logins.push(args)}`;
      state.sessions.set(token, args);
      return data({ token, refresh_token: 'paygate-refresh', expires_at: new Date(Date.now() + 3_600_000) });
    },
    check_credit_balance: signedIn(() => data({ credits: 3 })),
    execute_rpc: signedIn(({ x402_ecosystem: ecosystem }, headers) => {
      const item = ITEMS[ecosystem][state.version];
      const offer = { x402Version: state.version, accepts: [item] };
      if (!headers['x-payment']) return refuse(402, 'Payment required', { data: offer });
      state.payments.push(settle(decode(headers['x-payment']), ecosystem, item));
      return data({ block: 7 });
    }),
  };
  const pages = ({ pathname }) =>
    pathname.startsWith('/cosmos/auth/v1beta1/accounts/osmo1') ? { body: { account: state.account } } : undefined;
  return Object.assign(state, await serveMcp({ tools, methods: { initialize: undefined }, pages }));
}
