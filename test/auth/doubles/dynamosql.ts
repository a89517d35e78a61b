import { json, oauthError, ServiceDouble } from './service.ts';

/** Client credentials only, with tokens of ten minutes. */
export class DynamoSql extends ServiceDouble {
  paths = {
    resource: '/.well-known/oauth-protected-resource',
    server: '/.well-known/oauth-authorization-server',
    token: '/token',
  };
  scopes = ['query', 'schemas:read'];
  tools = { run_sql: 'query', list_tables: 'schemas:read', describe_table: 'schemas:read' };
  lifeSeconds = 600;
  trouble?: 'limited' | 'broken';

  constructor() {
    super('https://mcp.dynamosql.com');
  }

  serverMetadata() {
    return {
      issuer: this.origin,
      token_endpoint: `${this.origin}/token`,
      grant_types_supported: ['client_credentials'],
      token_endpoint_auth_methods_supported: ['client_secret_basic', 'client_secret_post'],
      scopes_supported: this.scopes,
    };
  }

  // As `curl -u` sends them.
  readBasic(pair) {
    return /^([^:]*):(.*)$/.exec(pair).slice(1);
  }

  token(form, client) {
    if (this.trouble === 'limited') return json({ error: 'temporarily_unavailable' }, 429, { 'retry-after': '7' });
    if (this.trouble === 'broken') return oauthError('server_error', 500);
    if (form.grant_type !== 'client_credentials') return oauthError('unsupported_grant_type');
    if (!client || client.inactive) return oauthError('invalid_client', 401);
    const scopes = form.scope?.split(' ') ?? client.allowed;
    if (!scopes.every((scope) => client.allowed.includes(scope))) return oauthError('invalid_scope');
    return this.issue({ client, scopes, account: client.client_id }, false);
  }
}
