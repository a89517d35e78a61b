// The two eras of MCP: legacy revisions open with `initialize`, the modern one is stateless.
import type { HttpHeaders } from './exchange.ts';
import { isRecord, RawObject } from './raw-json.ts';

export const MODERN = '2026-07-28';
export const LATEST_LEGACY = '2025-11-25';
export const LEGACY_VERSIONS = [LATEST_LEGACY, '2025-06-18', '2025-03-26', '2024-11-05'];

const PREFIX = 'io.modelcontextprotocol/';
export const META = {
  version: `${PREFIX}protocolVersion`,
  capabilities: `${PREFIX}clientCapabilities`,
  clientInfo: `${PREFIX}clientInfo`,
  serverInfo: `${PREFIX}serverInfo`,
  logLevel: `${PREFIX}logLevel`,
  subscription: `${PREFIX}subscriptionId`,
};
export const TASKS_EXTENSION = `${PREFIX}tasks`;

export const LOG_LEVELS = ['debug', 'info', 'notice', 'warning', 'error', 'critical', 'alert', 'emergency'];

/** The four lists: the member that holds the items, the member that names one, and the capability behind it. */
export const LISTS = {
  'tools/list': { items: 'tools', key: 'name', capability: 'tools' },
  'prompts/list': { items: 'prompts', key: 'name', capability: 'prompts' },
  'resources/list': { items: 'resources', key: 'uri', capability: 'resources' },
  'resources/templates/list': { items: 'resourceTemplates', key: 'uriTemplate', capability: 'resources' },
} as const;

export type ListMethod = keyof typeof LISTS;

export function isListMethod(method: string): method is ListMethod {
  return Object.hasOwn(LISTS, method);
}

/** The members of a `subscriptions/listen` filter, by the notification that each asks for. */
export const LIST_CHANGES: Record<string, string> = {
  'notifications/tools/list_changed': 'toolsListChanged',
  'notifications/prompts/list_changed': 'promptsListChanged',
  'notifications/resources/list_changed': 'resourcesListChanged',
};

/** The capability that a client must have declared to be sent each request. */
export const INPUT_CAPABILITIES: Record<string, string> = {
  'elicitation/create': 'elicitation',
  'sampling/createMessage': 'sampling',
  'roots/list': 'roots',
};

/** The methods that may take several round trips, and the member that `Mcp-Name` mirrors. */
export const NAMED_METHODS: Record<string, string> = {
  'tools/call': 'name',
  'prompts/get': 'name',
  'resources/read': 'uri',
};

export function mirroredName(method: string, params: RawObject): string | undefined {
  const member = method.startsWith('tasks/') ? 'taskId' : NAMED_METHODS[method];
  return typeof member === 'string' ? params.string(member) : undefined;
}

/** A subscription takes in the resources below its URI. */
export function coversUri(followed: string, uri: string): boolean {
  return uri === followed || uri.startsWith(`${followed.replace(/\/$/, '')}/`);
}

const WRAPPED = /^=\?base64\?(.*)\?=$/s;

export function encodeHeaderValue(value: string): string {
  const plain = /^[\x20-\x7e]*$/.test(value) && value.trim() === value && !WRAPPED.test(value);
  return plain ? value : `=?base64?${Buffer.from(value).toString('base64')}?=`;
}

export function decodeHeaderValue(value: string): string {
  const encoded = WRAPPED.exec(value)?.[1];
  return encoded === undefined ? value : Buffer.from(encoded, 'base64').toString();
}

/** The arguments that a tool wants mirrored as headers, by header name. Undefined if its marks break the rules. */
function markedArguments(toolText: string): Map<string, string[]> | undefined {
  const marked = new Map<string, string[]>();
  const visit = (schema: unknown, path: string[] | undefined): boolean => {
    if (Array.isArray(schema)) return schema.every((item) => visit(item, undefined));
    if (!isRecord(schema)) return true;
    const mark = schema['x-mcp-header'];
    if (mark !== undefined) {
      if (typeof mark !== 'string' || !/^[!#$%&'*+.^_`|~\w-]+$/.test(mark) || !path?.length) return false;
      const name = `mcp-param-${mark.toLowerCase()}`;
      const types = [schema.type].flat().filter((type) => type !== 'null');
      if (marked.has(name) || types.length !== 1 || !['string', 'integer', 'boolean'].includes(String(types[0])))
        return false;
      marked.set(name, path);
    }
    return Object.entries(schema).every(([key, value]) => {
      if (['default', 'const', 'enum', 'examples'].includes(key)) return true;
      if (key !== 'properties' || !isRecord(value)) return visit(value, undefined);
      return Object.entries(value).every(([name, property]) => visit(property, path && [...path, name]));
    });
  };
  return !toolText.includes('x-mcp-header') || visit(RawObject.parse(toolText).get('inputSchema'), [])
    ? marked
    : undefined;
}

export function hasValidHeaderMarks(toolText: string): boolean {
  return markedArguments(toolText) !== undefined;
}

export function parameterHeaders(toolText: string, params: RawObject): HttpHeaders {
  const headers: HttpHeaders = {};
  for (const [name, path] of markedArguments(toolText) ?? []) {
    const text = path.reduce((parent, key) => RawObject.parse(parent).raw(key), params.raw('arguments'));
    if (text === undefined || /^[n{[]/.test(text)) continue;
    headers[name] = encodeHeaderValue(text.startsWith('"') ? (JSON.parse(text) as string) : text);
  }
  return headers;
}

/** The first of a client's `Mcp-Param` headers that is missing, or disagrees with the call's arguments. */
export function wrongParameterHeader(toolText: string, params: RawObject, given: HttpHeaders): string | undefined {
  const expected = parameterHeaders(toolText, params);
  const decoded = (value: string | undefined): string | undefined => value && decodeHeaderValue(value);
  return [...(markedArguments(toolText)?.keys() ?? [])].find(
    (name) => decoded(given[name]) !== decoded(expected[name]),
  );
}
