// Arlo, by its docs: sign-up through tools, or OAuth 2.1 with PKCE. A webhook belongs to a session and needs a public
// URL. The docs name no token for a sign-up, so by default it is tied to the MCP session that began it.
import assert from 'node:assert/strict';
import { createHash, randomUUID } from 'node:crypto';
import { json, serveMcp } from './mcp.ts';

const LINK_MS = 900_000;

const failure = (error) => json({ error }, { isError: true });

function webhookOf({ webhookUrl, webhookToken, deliveryContext, conversationSessionKey }) {
  assert.match(webhookUrl, /^https:\/\/(?!localhost|127\.|10\.|192\.168\.)/, 'the URL is not public');
  return { webhookUrl, webhookToken, deliveryContext, conversationSessionKey };
}

export async function startArlo({ oauth = false, givesToken = false } = {}) {
  const state = {
    /** Oldest first. */
    sessions: [],
    visits: 0,
    /** Runs while `register_webhook` is under way, and may answer in its place. */
    onRegister: undefined,
    get webhook() {
      return state.sessions.at(-1).webhook;
    },
  };
  const open = (more) => {
    const session = {
      sessionId: `sess_${randomUUID()}`,
      token: `arlo-token-${randomUUID()}`,
      began: Date.now(),
      ...more,
    };
    state.sessions.push(session);
    return session;
  };
  const current = (headers) =>
    state.sessions.findLast(
      ({ linked, token, mcp }) =>
        linked &&
        (oauth || givesToken ? headers.authorization === `Bearer ${token}` : headers['mcp-session-id'] === mcp),
    );
  const signedIn = (tool) => (args, headers) => {
    const session = current(headers);
    return !session ? failure('not_authenticated') : session.revoked ? failure('session_revoked') : tool(args, session);
  };

  const tools = {
    init_signup(args, headers) {
      assert.equal(args.baseUrl, service.url);
      const atSignUp = args.webhookUrl && webhookOf(args);
      const { sessionId } = open({ mcp: headers['mcp-session-id'], webhook: atSignUp, atSignUp });
      return json({ authUrl: `${service.url}/consent?session=${sessionId}`, sessionId, expiresIn: LINK_MS / 1000 });
    },
    check_account_status({ sessionId }) {
      const { linked, token } = state.sessions.find((session) => session.sessionId === sessionId);
      const complete = {
        status: 'complete',
        userName: 'patient',
        sessionId,
        accessToken: givesToken ? token : undefined,
      };
      return json({ authenticated: Boolean(linked), ...(linked && complete) });
    },
    register_webhook: signedIn(async (args, session) => {
      const instead = await state.onRegister?.(args);
      if (instead) return instead;
      session.webhook = webhookOf(args);
      return json({ success: true, webhookUrl: args.webhookUrl, hasSecret: Boolean(args.webhookToken) });
    }),
    get_webhook_status: signedIn((_args, { webhook }) => json(webhook)),
    list_visits: signedIn(() => json({ visits: ++state.visits })),
    find_doctor: signedIn(({ name }) => {
      state.visits++;
      return { result: { isError: true, content: [{ type: 'text', text: `There is no doctor named ${name}.` }] } };
    }),
  };

  const pages = {
    '/consent'({ session: id }) {
      const session = state.sessions.find(({ sessionId }) => sessionId === id);
      assert.ok(session.began > Date.now() - LINK_MS, 'the link has expired');
      session.linked = true;
      return { body: {} };
    },
    '/.well-known/oauth-protected-resource': () => ({
      body: { resource: service.mcp, authorization_servers: [service.url] },
    }),
    '/.well-known/oauth-authorization-server': () => ({
      body: {
        issuer: service.url,
        authorization_endpoint: `${service.url}/authorize`,
        token_endpoint: `${service.url}/oauth/token`,
        registration_endpoint: `${service.url}/oauth/register`,
        response_types_supported: ['code'],
        grant_types_supported: ['authorization_code', 'refresh_token'],
        code_challenge_methods_supported: ['S256'],
        token_endpoint_auth_methods_supported: ['none'],
        scopes_supported: ['openid', 'profile', 'email', 'offline_access'],
      },
    }),
    '/oauth/register': (_query, sent) => ({ status: 201, body: { ...JSON.parse(sent), client_id: 'client' } }),
    '/authorize'({ redirect_uri, state: echo, code_challenge, code_challenge_method }) {
      assert.equal(code_challenge_method, 'S256');
      const back = new URLSearchParams({ code: open({ code_challenge }).sessionId, state: echo });
      return { status: 302, headers: { location: `${redirect_uri}?${back}` }, body: {} };
    },
    '/oauth/token'(_query, sent) {
      const { code, code_verifier } = Object.fromEntries(new URLSearchParams(sent));
      const session = state.sessions.find(({ sessionId, linked }) => sessionId === code && !linked);
      assert.equal(createHash('sha256').update(code_verifier).digest('base64url'), session.code_challenge);
      session.linked = true;
      return { body: { access_token: session.token, token_type: 'Bearer', expires_in: 3600 } };
    },
  };
  const challenge = () => `Bearer resource_metadata="${service.url}/.well-known/oauth-protected-resource"`;
  const service = await serveMcp({
    tools,
    guard: (headers) =>
      oauth && !current(headers) ? { status: 401, headers: { 'www-authenticate': challenge() }, body: {} } : undefined,
    pages: ({ pathname, searchParams }, sent) => pages[pathname]?.(Object.fromEntries(searchParams), sent),
  });
  return Object.assign(state, service);
}
