import { json, ServiceDouble } from './service.ts';

export const denial = (code, next, retryable = false) => ({
  error: code,
  error_code: code,
  error_description: `${code}_for_this_client`,
  actionable_next_step: next,
  retryable,
});

/** Metadata only at the path-suffixed address, tokens that are useless without the resource, and denials with four fields. */
export class Soundside extends ServiceDouble {
  // Its documentation names no scopes. These stand for whatever it publishes.
  scopes = ['media', 'offline_access'];
  tools = { lib_list: undefined, create_video: undefined, create_image: undefined };
  needsResource = false;

  constructor() {
    super('https://mcp.soundside.ai');
  }

  holderOf(token) {
    const holder = super.holderOf(token);
    return this.apiKeys.has(token) || holder?.resource === this.url ? holder : undefined;
  }

  // With no challenge, the client has to find the metadata itself.
  unauthorized() {
    return json(denial('unauthorized', 'Send a valid key or token.'), 401);
  }

  callTool(name, holder) {
    if (name === 'create_video') return json(denial('forbidden_client', 'Use a trusted client.'), 403);
    if (name !== 'create_image') return super.callTool(name, holder);
    const headers = {
      'retry-after': '1800',
      'ratelimit-limit': '100',
      'ratelimit-remaining': '0',
      'ratelimit-reset': '1800',
    };
    return json(denial('quota_exceeded', 'Wait for the reset.', true), 429, headers);
  }
}
