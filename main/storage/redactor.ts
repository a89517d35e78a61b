import { isSecretName, REDACTED } from '../protocol/secrets.ts';
import type { Vault } from './vault.ts';

/** Shorter values, such as `true` or a port, would blank out ordinary text. */
const SHORTEST_SECRET = 8;
const REMEMBERED = 2000;
const LONGEST_STRING = 8192;
const LONGEST_JSON = 65_536;
/** Fields of stored grants and wallets that are no secret. */
const PUBLIC_FIELD =
  /^(scopes?|issuer|resource|address|chain|method|client_?[iI]d|\w*(_uris?|Uris?|_endpoint|_supported|_types?))$/;
const OWN_KEY = /gate_[\w-]{32,}/g;

function collect(value: unknown, found: Set<string>): void {
  if (typeof value === 'string') {
    // Besides the whole: the credential of `Bearer X`, `--token=X` and a URL's query.
    const parts = [value, /^\w+ (\S+)$/.exec(value)?.[1], ...Array.from(value.matchAll(/=([^&\s;]+)/g), (m) => m[1])];
    for (const part of parts) {
      if (!part || part.length < SHORTEST_SECRET) continue;
      found.add(part).add(JSON.stringify(part).slice(1, -1));
      found.add(new URLSearchParams({ '': part }).toString().slice(1));
    }
  } else if (value && typeof value === 'object') {
    for (const [name, inner] of Object.entries(value)) if (!PUBLIC_FIELD.test(name)) collect(inner, found);
  }
}

/** Where the string that opens at `start` ends, past its quote. */
function stringEnd(json: string, start: number): number {
  for (let at = json.indexOf('"', start + 1); at !== -1; at = json.indexOf('"', at + 1)) {
    let slashes = 0;
    while (json[at - 1 - slashes] === '\\') slashes++;
    if (slashes % 2 === 0) return at + 1;
  }
  throw new SyntaxError('A string does not end.');
}

/** Where the member's value that begins at `start` ends. */
function valueEnd(json: string, start: number): number {
  let depth = 0;
  for (let at = start; at < json.length; at++) {
    const character = json[at];
    if (character === '"') at = stringEnd(json, at) - 1;
    else if (character === '{' || character === '[') depth++;
    else if ((character === '}' || character === ']') && depth-- === 0) return at;
    else if (character === ',' && depth === 0) return at;
  }
  return json.length;
}

/** Takes secrets out of what goes to a log, the audit record or the screen. */
export class Redactor {
  private revision = -1;
  /** Oldest first. A rotated token stays for a while, since a late error may still quote it. */
  private known: string[] = [];
  private pattern?: RegExp;

  constructor(private readonly vault: Pick<Vault, 'revision' | 'all'>) {}

  /** Replaces every value that the vault holds, and Gatehouse's own keys. */
  text(text: string): string {
    if (this.revision !== this.vault.revision) this.learn();
    return (this.pattern ? text.replace(this.pattern, REDACTED) : text).replace(OWN_KEY, REDACTED);
  }

  /** Redacts JSON text by member name and by known value, and bounds its size. */
  json(json: string): string {
    const plain = json.length <= LONGEST_STRING && !json.includes('\\') && !isSecretName(json);
    if (plain && this.text(json) === json) return json;
    try {
      return this.rewrite(json);
    } catch {
      return JSON.stringify(REDACTED);
    }
  }

  private rewrite(json: string): string {
    const colon = /\s*:/y;
    let result = '';
    let at = 0;
    while (at < json.length && result.length <= LONGEST_JSON) {
      const start = json.indexOf('"', at);
      // A secret made of digits can stand outside quotes.
      result += this.text(json.slice(at, start === -1 ? undefined : start)).replaceAll(REDACTED, `"${REDACTED}"`);
      if (start === -1) break;
      at = colon.lastIndex = stringEnd(json, start);
      const string = JSON.parse(json.slice(start, at)) as string;
      const clean = this.text(string);
      result += JSON.stringify(clean.length > LONGEST_STRING ? `${clean.slice(0, LONGEST_STRING)}…` : clean);
      if (colon.test(json) && isSecretName(string)) {
        result += `:"${REDACTED}"`;
        at = valueEnd(json, colon.lastIndex);
      }
    }
    return result.length > LONGEST_JSON ? JSON.stringify({ truncated: result.slice(0, LONGEST_JSON) }) : result;
  }

  private learn(): void {
    this.revision = this.vault.revision;
    const current = new Set<string>();
    for (const value of this.vault.all().values()) collect(value, current);
    this.known = [...this.known.filter((value) => !current.has(value)).slice(-REMEMBERED), ...current];
    const choices = [...this.known]
      .sort((a, b) => b.length - a.length)
      .map((value) => value.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
    this.pattern = choices.length > 0 ? new RegExp(choices.join('|'), 'g') : undefined;
  }
}
