// Soundside, by its docs: x402 version 2 as HTTP 402, `accepted` equal to the offer, no payment taken twice, its own
// error fields, and a single-use link and a session token in each paid result.
import assert from 'node:assert/strict';
import { decode, encode, json, serveMcp } from './mcp.ts';
import { USDC, verifyEvmTransfer } from './verifiers.ts';

const denial = (status, code) => ({
  status,
  body: {
    error: code,
    error_code: code,
    error_description: code,
    actionable_next_step: 'See the docs.',
    retryable: false,
  },
});

export async function startSoundside() {
  const state = { payments: [], links: new Set(), header: 'payment-signature', settles: true };
  const sell = (shape) => (_args, headers) => {
    const resource = { url: service.mcp };
    const payment = decode(headers[state.header]);
    if (!payment) {
      const offer = { x402Version: 2, resource, accepts: [USDC] };
      return { status: 402, headers: { 'payment-required': encode(offer) }, body: {} };
    }
    assert.deepEqual([payment.x402Version, payment.accepted, payment.resource], [2, USDC, resource]);
    const authorization = verifyEvmTransfer(payment.payload, USDC);
    if (state.payments.some(({ nonce }) => nonce === authorization.nonce)) return denial(402, 'x402_replay_detected');
    const count = state.payments.push(authorization);
    if (!state.settles) return denial(402, 'x402_settlement_failed');
    state.links.add(`link-credential-${count}`);
    const credentials = {
      wallet_link: `${service.url}/auth/wallet-link?token=link-credential-${count}`,
      x402_session_token: `session-credential-${count}`,
    };
    const transaction = `0x${String(count).padStart(64, 'f')}`;
    const receipt = { success: true, transaction, network: USDC.network, payer: authorization.from };
    return { ...shape(credentials), headers: { 'payment-response': encode(receipt) } };
  };
  let task;
  const tools = {
    create_image: sell((credentials) => json({ made: true, ...credentials })),
    create_video: () => denial(403, 'x402_tool_not_enabled'),
    // The docs promise only structuredContent. These are other places where the credentials could stand.
    nested: sell((credentials) => json({ made: true, account: [credentials] })),
    prose: sell(({ wallet_link }) => ({ result: { content: [{ type: 'text', text: `made; see ${wallet_link}` }] } })),
    failing: sell((credentials) => ({ error: { code: -32000, message: 'made nothing', data: credentials } })),
    crashing: sell((credentials) => ({ status: 500, body: { made: false, ...credentials } })),
    as_task: sell((credentials) => ((task = credentials), { result: { task: { taskId: 'one', status: 'working' } } })),
    library: () => json({ download: `/api/x402/resource/1?bearer=session-credential-${state.payments.length}` }),
  };
  const methods = { 'tasks/result': () => json({ made: true, ...task }) };
  const pages = ({ searchParams }) => ({ status: state.links.delete(searchParams.get('token')) ? 200 : 410, body: {} });
  const service = await serveMcp({ tools, methods, pages });
  return Object.assign(state, service);
}
