export interface Preset {
  id: string;
  title: string;
  url: string;
  method: 'oauth' | 'client-credentials';
  /** What each scope allows. */
  scopes: Record<string, string>;
  /** Who approves redirect URIs. */
  contact?: string;
}

export const presets: Preset[] = [
  {
    id: 'whimful',
    title: 'Whimful',
    url: 'https://mcp.whimful.com',
    method: 'oauth',
    contact: 'developers@whimful.com',
    scopes: { 'sites:read': 'See your sites', 'sites:write': 'Change your sites', 'reports:read': 'See analytics' },
  },
  {
    id: 'pons',
    title: 'Pons',
    url: 'https://pons.chat/api/mcp',
    method: 'oauth',
    scopes: {
      read: 'Read conversations and templates',
      write: 'React and update conversations',
      send: 'Send messages',
      offline_access: 'Stay signed in',
    },
  },
  {
    id: 'dynamosql',
    title: 'DynamoSQL',
    url: 'https://mcp.dynamosql.com/mcp',
    method: 'client-credentials',
    scopes: { query: 'Run SQL', 'schemas:read': 'List and describe tables' },
  },
  {
    id: 'arlo',
    title: 'Arlo',
    url: 'https://mcp.arlohealth.ai/mcp',
    method: 'oauth',
    scopes: {
      openid: 'Identify you',
      profile: 'See your profile',
      email: 'See your email address',
      offline_access: 'Stay signed in',
    },
  },
  { id: 'soundside', title: 'Soundside', url: 'https://mcp.soundside.ai/mcp', method: 'oauth', scopes: {} },
];

export function presetOf({ preset }: { preset?: string }): Preset | undefined {
  return presets.find(({ id }) => id === preset);
}
