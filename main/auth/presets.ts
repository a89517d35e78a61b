export interface Preset {
  id: string;
  title: string;
  url: string;
  method: 'oauth' | 'client-credentials';
}

export const presets: Preset[] = [
  { id: 'whimful', title: 'Whimful', url: 'https://mcp.whimful.com', method: 'oauth' },
  { id: 'pons', title: 'Pons', url: 'https://pons.chat/api/mcp', method: 'oauth' },
  { id: 'dynamosql', title: 'DynamoSQL', url: 'https://mcp.dynamosql.com/mcp', method: 'client-credentials' },
  { id: 'arlo', title: 'Arlo', url: 'https://mcp.arlohealth.ai/mcp', method: 'oauth' },
  { id: 'soundside', title: 'Soundside', url: 'https://mcp.soundside.ai/mcp', method: 'oauth' },
];
