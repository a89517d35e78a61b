import { ServiceDouble } from './service.ts';

/** Its metadata lies only under /api/auth, and a refresh token needs offline_access. It also takes API keys. */
export class Pons extends ServiceDouble {
  mcpPath = '/api/mcp';
  paths = {
    resource: '/api/auth/.well-known/oauth-protected-resource',
    server: '/api/auth/.well-known/oauth-authorization-server',
    authorize: '/api/auth/mcp/authorize',
    token: '/api/auth/mcp/token',
    register: '/api/auth/mcp/register',
  };
  scopes = [
    ...['read', 'write', 'send', 'messages:read', 'messages:write', 'conversations:read', 'templates:read'],
    ...['openid', 'profile', 'email', 'offline_access'],
  ];
  tools = { list_conversations: 'read', send_reaction: 'write', send_text: 'send' };

  /** Its documentation does not say which of two issuers it has. */
  constructor(readonly issuer = 'https://pons.chat') {
    super('https://pons.chat');
  }

  resourceMetadata() {
    return { resource: this.url, authorization_servers: [this.issuer] };
  }

  serverMetadata() {
    return { ...super.serverMetadata(), issuer: this.issuer, token_endpoint_auth_methods_supported: ['none'] };
  }

  refreshes({ scopes }) {
    return scopes.includes('offline_access');
  }
}
