// A double for the services that want a wallet or a sign-up. It holds callers to what their docs prescribe.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { text } from 'node:stream/consumers';
import { isDeepStrictEqual } from 'node:util';
import { SiweMessage } from 'siwe';

export const USDC = {
  scheme: 'exact',
  network: 'eip155:8453',
  amount: '10000',
  asset: '0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913',
  payTo: `0x${'11'.repeat(20)}`,
  maxTimeoutSeconds: 60,
  extra: { name: 'USD Coin', version: '2' },
};

const TOOLS = [
  'generate',
  'hang',
  'raise',
  'unknown_asset',
  'cosmos',
  'health_check',
  'execute_rpc',
  'generate_auth_nonce',
  'auth_login',
  'init_signup',
  'check_account_status',
  'register_webhook',
  'visits',
];
const json = (data, more = {}) => ({
  result: { content: [{ type: 'text', text: JSON.stringify(data) }], structuredContent: data, ...more },
});
const paygate = (data) => ({ result: { content: [{ type: 'json', data }] } });
const encode = (value) => btoa(JSON.stringify(value));

export async function startService() {
  const nonces = new Set();
  const state = { url: '', payments: [], logins: 0, jwt: 'none', consented: false, webhook: undefined };

  function sell(tool, headers) {
    const items = {
      unknown_asset: { ...USDC, asset: `0x${'22'.repeat(20)}` },
      cosmos: {
        scheme: 'exact',
        network: 'cosmos:test-1',
        amount: '5000',
        asset: 'uusdc',
        payTo: 'cosmos1qypqxpq9qcrsszg2pvxq6rs0zqg3yyc5lzv7xu',
      },
    };
    const item = items[tool] ?? USDC;
    const demand = (accepted) => ({
      status: 402,
      headers: { 'payment-required': encode({ x402Version: 2, accepts: [accepted] }) },
    });
    const payment = headers['payment-signature'] && JSON.parse(atob(headers['payment-signature']));
    if (!payment || !isDeepStrictEqual(payment.accepted, item)) return demand(item);
    state.payments.push(payment);
    if (tool === 'raise') return demand({ ...item, amount: '10001' });
    if (tool === 'hang') return new Promise(() => undefined);
    return {
      ...json({
        made: true,
        wallet_link: `${state.url}/link?token=link-credential`,
        x402_session_token: 'session-credential',
      }),
      headers: { 'payment-response': encode({ success: true, transaction: '0xfeed' }) },
    };
  }

  async function call({ name, arguments: args }, headers) {
    switch (name) {
      case 'health_check':
        return paygate({ ok: true });
      case 'generate_auth_nonce': {
        const nonce = randomBytes(8).toString('hex');
        nonces.add(nonce);
        return paygate({ nonce });
      }
      case 'auth_login': {
        const { data } = await new SiweMessage(args.message).verify({
          signature: args.signature,
          domain: headers.host,
        });
        if (!nonces.delete(data.nonce) || args.auth_method !== 'siwe' || !Number.isInteger(args.pricing_plan_id))
          return { status: 400 };
        state.jwt = `jwt-number-${++state.logins}`;
        return paygate({ token: state.jwt });
      }
      case 'execute_rpc': {
        if (headers.authorization !== `Bearer ${state.jwt}`) return { status: 401 };
        const accepts = [{ ...USDC, amount: undefined, network: 'base', maxAmountRequired: '10000' }];
        if (!headers['x-payment'])
          return { error: { code: 402, message: 'Payment required', data: { x402Version: 1, accepts } } };
        state.payments.push(JSON.parse(atob(headers['x-payment'])));
        return paygate({ block: 7 });
      }
      case 'init_signup':
        return args.baseUrl
          ? json({ authUrl: `${state.url}/authorize`, sessionId: 'sess_1', expiresIn: 900 })
          : { status: 400 };
      case 'check_account_status':
        return json({ authenticated: state.consented && args.sessionId === 'sess_1' });
      case 'register_webhook':
      case 'visits':
        if (!state.consented) return json({ error: 'session_revoked' }, { isError: true });
        if (name === 'visits') return json({ visits: [] });
        state.webhook = args;
        return json({ success: args.webhookUrl.startsWith('https://') });
      default:
        return sell(name, headers);
    }
  }

  const server = createServer(async (request, response) => {
    if (request.url.startsWith('/cosmos/auth/v1beta1/accounts/'))
      return response.end('{"account":{"account_number":"4","sequence":"9"}}');
    if (request.method !== 'POST') return response.writeHead(405).end();
    const { id, method, params } = JSON.parse(await text(request));
    if (id === undefined) return response.writeHead(202).end();
    const answers = {
      initialize: () => ({
        result: {
          protocolVersion: '2025-06-18',
          capabilities: { tools: {} },
          serverInfo: { name: 'double', version: '1' },
        },
      }),
      'tools/list': () => ({ result: { tools: TOOLS.map((name) => ({ name, inputSchema: { type: 'object' } })) } }),
      'tools/call': () => call(params, request.headers),
    };
    const {
      status = 200,
      headers,
      ...body
    } = (await answers[method]?.()) ?? { error: { code: -32601, message: 'No such method' } };
    response.writeHead(status, { 'content-type': 'application/json', ...headers });
    response.end(JSON.stringify(status === 200 ? { jsonrpc: '2.0', id, ...body } : {}));
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  state.url = `http://127.0.0.1:${server.address().port}`;
  return Object.assign(state, { close: () => server.close().closeAllConnections() });
}
