import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import type { StoredSignIn } from '../protocol/stored-sign-in.ts';

/** The name under which mcp-remote files a sign-in. */
export function argumentHash(parts: (string | Record<string, string> | undefined)[]): string {
  const texts = parts.map((part) => (typeof part === 'object' ? JSON.stringify(part, Object.keys(part).sort()) : part));
  return createHash('md5')
    .update(texts.filter((text) => text && text !== '{}').join('|'))
    .digest('hex');
}

/** A StoredSignIn as JSON. The files are only read. */
export function readStoredSignIn(hash: string, env: NodeJS.ProcessEnv): string | undefined {
  const folder = join(env.MCP_REMOTE_CONFIG_DIR ?? join(homedir(), '.mcp-auth'), 'mcp-remote-v1');
  const read = (name: string): Record<string, string | undefined> => {
    try {
      return { ...(JSON.parse(readFileSync(join(folder, `${hash}_${name}.json`), 'utf8')) as object) };
    } catch {
      return {};
    }
  };
  const tokens = read('tokens');
  if (!tokens.access_token) return undefined;
  const {
    client_id: id,
    client_secret: secret,
    token_endpoint_auth_method: method = 'client_secret_basic',
    issuer,
  } = read('client_info');
  return JSON.stringify({
    accessToken: tokens.access_token,
    refreshToken: tokens.refresh_token,
    expiresAt: Number(tokens.expires_at) || undefined,
    scope: tokens.scope,
    issuer: tokens.issuer ?? issuer,
    client: id ? { id, secret, method } : undefined,
  } satisfies StoredSignIn);
}
