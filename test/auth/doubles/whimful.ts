import { json, oauthError, ServiceDouble } from './service.ts';

/** MCP at the root, consent on another host, public clients with approved redirect URIs, and no refresh. */
export class Whimful extends ServiceDouble {
  mcpPath = '';
  paths = {
    resource: '/.well-known/oauth-protected-resource',
    server: '/.well-known/oauth-authorization-server',
    authorize: '/oauth/authorize',
    token: '/oauth/token',
    register: '/oauth/register',
  };
  scopes = ['sites:read', 'sites:write', 'reports:read'];
  tools = { list_accounts: 'sites:read', create_site: 'sites:write', run_report: 'reports:read' };
  tokenPrefix = 'wmcp_';
  lifeSeconds = 31_536_000;
  needsResource = false;
  readonly approved = new Set();
  /** Where a URI that is not approved is stopped. */
  gate = 'consent';

  constructor() {
    super('https://mcp.whimful.com', 'https://whimful.com');
  }

  resourceMetadata() {
    return { resource: this.origin, authorization_servers: [this.origin] };
  }

  serverMetadata() {
    return {
      ...super.serverMetadata(),
      scopes_supported: this.scopes,
      grant_types_supported: ['authorization_code'],
      token_endpoint_auth_methods_supported: ['none'],
    };
  }

  register({ client_name, redirect_uris, grant_types, token_endpoint_auth_method = 'none' }) {
    if (!redirect_uris.every((uri) => /^(https:|http:\/\/(localhost|127\.0\.0\.1)[:/])/.test(uri)))
      return oauthError('invalid_redirect_uri');
    if (token_endpoint_auth_method !== 'none' || String(grant_types) !== 'authorization_code')
      return oauthError('invalid_client_metadata');
    return super.register({ client_name, redirect_uris, grant_types, token_endpoint_auth_method });
  }

  authorize(query) {
    const refused = this.gate === 'consent' && !this.approved.has(query.redirect_uri);
    return refused ? new Response('This app is not approved', { status: 403 }) : super.authorize(query);
  }

  token(form, client) {
    if (form.grant_type !== 'authorization_code') return oauthError('unsupported_grant_type');
    return this.approved.has(form.redirect_uri) ? super.token(form, client) : oauthError('invalid_grant');
  }

  refreshes() {
    return false;
  }

  // Its documentation promises a JSON body and no challenge.
  unauthorized() {
    return json({ error: 'unauthorized', error_description: 'The token is missing or not valid' }, 401);
  }

  forbidden() {
    return json({ error: 'forbidden', error_description: 'The token lacks a scope' }, 403);
  }
}
