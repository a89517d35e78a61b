import type { ConnectionDraft } from '../../../main/storage/settings/draft.ts';

type Entry = Partial<ConnectionDraft> & { serverUrl?: string; httpUrl?: string };

/** Reads the one server of a config snippet, as READMEs give it. The gateway checks the fields' types. */
export function readSnippet(text: string): Omit<ConnectionDraft, 'name'> {
  if (/\$\{[^}]*\}/.test(text))
    throw new Error('The snippet has a variable, written ${…}. Put its value in its place.');
  let found: unknown;
  try {
    found = JSON.parse(text.startsWith('{') ? text : `{${text.replace(/,$/, '')}}`);
  } catch {
    throw new Error('The snippet is not valid JSON. Paste it whole, without comments.');
  }
  // The entry may lie under a section such as `mcpServers`, and under its name.
  while (typeof found === 'object' && found !== null) {
    const { serverUrl, httpUrl, url = serverUrl ?? httpUrl, headers, command, args, env, cwd } = found as Entry;
    if (typeof url === 'string') return { url, headers };
    if (typeof command === 'string') return { command, args, env, cwd };
    const members = Object.values(found);
    found = members.length === 1 ? members[0] : undefined;
  }
  throw new Error('Paste exactly one server, with a "url" or a "command". To take several, import them under Clients.');
}
