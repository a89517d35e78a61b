import { json, ServiceDouble, textResult } from './service.ts';

/** A server card, consent on another host, three required scopes, and four errors of its own. */
export class Arlo extends ServiceDouble {
  paths = {
    resource: '/.well-known/oauth-protected-resource',
    server: '/.well-known/oauth-authorization-server',
    authorize: '/authorize',
    token: '/oauth/token',
    register: '/oauth/register',
  };
  scopes = ['openid', 'profile', 'email', 'offline_access'];
  tools = { whoami: undefined, explain: undefined };
  /** Its documentation does not say where an error stands, so each place is tried. */
  errorsIn: 'status' | 'result' | 'text' | 'error' = 'status';
  private readonly ended = new Map();

  constructor() {
    super('https://mcp.arlohealth.ai', 'https://auth.arlohealth.ai');
  }

  get hosts() {
    return [...super.hosts, 'arlohealth.ai', 'www.arlohealth.ai'];
  }

  /** Makes each access token so far fail with that error. All but expiry end the refresh tokens too. */
  end(error) {
    for (const token of this.accessTokens.keys()) this.ended.set(token, error);
    this.accessTokens.clear();
    if (error !== 'token_expired') this.refreshTokens.clear();
  }

  handle(request) {
    const { hostname, pathname } = new URL(request.url);
    if (hostname === 'arlohealth.ai') return Response.redirect(`https://www.arlohealth.ai${pathname}`, 301);
    if (pathname !== '/.well-known/mcp.json') return super.handle(request);
    return json({
      name: 'arlo-health',
      transport: { type: 'streamable-http', url: this.url },
      authentication: { type: 'oauth2', metadata_url: this.origin + this.paths.server },
    });
  }

  resourceMetadata() {
    return { resource: this.url, authorization_servers: [this.origin] };
  }

  serverMetadata() {
    return {
      ...super.serverMetadata(),
      grant_types_supported: ['authorization_code', 'refresh_token'],
      token_endpoint_auth_methods_supported: ['none'],
      scopes_supported: this.scopes,
    };
  }

  acceptsScopes(scopes) {
    return super.acceptsScopes(scopes) && ['openid', 'profile', 'email'].every((scope) => scopes.includes(scope));
  }

  refreshes({ scopes }) {
    return scopes.includes('offline_access');
  }

  unauthorized(token, { id, method }) {
    const error = this.ended.get(token) ?? (this.accessTokens.has(token) ? 'token_expired' : 'not_authenticated');
    if (this.errorsIn === 'status' || method !== 'tools/call') return super.unauthorized(token, {}, { error });
    const bodies = {
      result: textResult(JSON.stringify({ error, message: 'Sign in first' }), true),
      text: textResult(`Error: ${error}: sign in first`, true),
      error: { error: { code: -32001, message: 'Refused', data: { code: error } } },
    };
    return json({ jsonrpc: '2.0', id, ...bodies[this.errorsIn] });
  }

  callTool(name, holder) {
    const result = super.callTool(name, holder);
    return name === 'explain'
      ? textResult('The pharmacy answered token_expired after the order was placed', true)
      : result;
  }
}
