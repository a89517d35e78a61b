// Adds and removes our entry as text, so that every other byte of the person's file stays.
import { isDeepStrictEqual } from 'node:util';
import { createScanner, findNodeAtLocation, parseTree } from 'jsonc-parser';
import { parse as parseToml, stringify as stringifyToml, TomlError } from 'smol-toml';
import { isRecord } from '../protocol/raw-json.ts';
import { parseLenientJson } from '../storage/json-file.ts';

export const ENTRY = 'gatehouse';

export interface Format {
  /** Its error names the line, and quotes nothing. */
  parse(text: string): unknown;
  add(text: string, section: string[], entry: object): string;
  remove(text: string, section: string[]): string;
}

const newlineOf = (text: string): string => (text.includes('\r\n') ? '\r\n' : '\n');

function addJson(given: string, section: string[], entry: object): string {
  const newline = newlineOf(given);
  const text = parseTree(given) ? given : `${given}${given.trim() ? newline : ''}{}${newline}`;
  const root = parseTree(text);
  const path = [...section, ENTRY];
  let depth = section.length;
  while (root && !findNodeAtLocation(root, path.slice(0, depth))) depth--;
  const parent = root && findNodeAtLocation(root, path.slice(0, depth));
  if (parent?.type !== 'object') throw new Error(`"${section.join('.')}" is not an object`);
  const unit = /^[ \t]+(?=")/m.exec(text)?.[0] ?? '  ';
  const value = path.slice(depth + 1).reduceRight((inner, key) => ({ [key]: inner }), entry);
  const member = `\n"${path[depth]}": ${JSON.stringify(value, null, unit)}`.replaceAll(
    '\n',
    newline + unit.repeat(depth + 1),
  );
  const at = parent.offset + 1;
  return text.slice(0, at) + member + (parent.children?.length ? ',' : newline + unit.repeat(depth)) + text.slice(at);
}

function removeJson(text: string, section: string[]): string {
  const root = parseTree(text);
  const member = root && findNodeAtLocation(root, [...section, ENTRY])?.parent;
  if (!member) return text;
  const commaAfter = (node: { offset: number; length: number } | undefined): number | undefined => {
    if (!node) return undefined;
    const scanner = createScanner(text, true);
    scanner.setPosition(node.offset + node.length);
    scanner.scan();
    return text[scanner.getTokenOffset()] === ',' ? scanner.getTokenOffset() : undefined;
  };
  const siblings = member.parent?.children ?? [];
  const comma = commaAfter(member) ?? commaAfter(siblings[siblings.indexOf(member) - 1]);
  const blanked = comma === undefined ? text : `${text.slice(0, comma)}\0${text.slice(comma + 1)}`;
  const after = blanked.slice(member.offset + member.length);
  const before = blanked.slice(0, member.offset);
  // The line break before the entry may be what ends a comment.
  return ((/^\0?[ \t]*\r?\n/.test(after) ? before.replace(/\r?\n[ \t]*$/, '') : before) + after).replace('\0', '');
}

const json: Format = {
  parse: (text) => (parseTree(text) || /^\s*[^\s/]/.test(text) ? parseLenientJson(text) : {}),
  add: addJson,
  remove: removeJson,
};

const toml: Format = {
  parse(text) {
    try {
      return parseToml(text, { integersAsBigInt: 'asNeeded' });
    } catch (cause) {
      throw new Error(`it is not valid TOML at line ${cause instanceof TomlError ? cause.line : 1}`, { cause });
    }
  },
  add: (text, [section = ''], entry) =>
    text + `\n${stringifyToml({ [section]: { [ENTRY]: entry } })}`.replaceAll('\n', newlineOf(text)),
  remove: (text, [section]) =>
    text.replace(
      new RegExp(String.raw`(\r?\n)?^\[${section}\.${ENTRY}(\.\w+)*\].*(\r?\n[^\s[#].*)*(\r?\n)?`, 'gm'),
      '$1',
    ),
};

export function formatOf(path: string): Format {
  return path.endsWith('.toml') ? toml : json;
}

export function serversIn(config: unknown, section: string[]): Record<string, unknown> {
  const servers = section.reduce((parent, key) => (isRecord(parent) ? parent[key] : undefined), config);
  return isRecord(servers) ? servers : {};
}

/** Sets our entry, or without one removes it. Throws unless the result reads back as intended. */
export function withEntry(format: Format, text: string, section: string[], entry?: object): string {
  const without = format.remove(text, section);
  const edited = entry ? format.add(without, section, entry) : without;
  const { [ENTRY]: _old, ...before } = serversIn(format.parse(text), section);
  const { [ENTRY]: ours, ...after } = serversIn(format.parse(edited), section);
  if (Boolean(ours) !== Boolean(entry) || !isDeepStrictEqual(before, after))
    throw new Error('its layout cannot be edited safely');
  return edited;
}
