import { isListMethod, META } from '../protocol/eras.ts';
import { errorCodeOf } from '../protocol/message.ts';
import { rawItems, RawObject } from '../protocol/raw-json.ts';
import { VERSION } from '../protocol/version.ts';

export const SERVER_INFO = { name: 'gatehouse', version: VERSION };

/** Paygate's `{type: "json"}` blocks, which no client knows, become text and structured content. */
export function mendJsonBlocks(body: RawObject): void {
  if (!/"type"\s*:\s*"json"/.test(body.raw('result') ?? '')) return;
  body.edit('result', (result) => {
    const blocks = rawItems(result.raw('content')).map((text) => {
      const block = RawObject.parse(text);
      const data = block.string('type') === 'json' ? block.raw('data') : undefined;
      if (data === undefined) return text;
      if (!result.has('structuredContent'))
        result.setRaw('structuredContent', data.startsWith('{') ? data : `{"result":${data}}`);
      return JSON.stringify({ type: 'text', text: data });
    });
    if (blocks.length > 0) result.setRaw('content', `[${blocks.join(',')}]`);
  });
}

/** 2026-07-28 forbids or reserves these. */
const MODERN_CODES: Record<number, number> = { [-32002]: -32602, [-32029]: -31029, [-32042]: -31042 };

/** Gives a response the members and codes of the modern era. Those that it has are left as they are. */
export function toModern(method: string, body: RawObject): RawObject {
  if (body.has('error')) {
    const code = MODERN_CODES[errorCodeOf(body) as number];
    return code ? body.edit('error', (error) => error.set('code', code)) : body;
  }
  return body.edit('result', (result) => {
    if (result.has('resultType')) return;
    result.set('resultType', 'complete');
    result.edit('_meta', (meta) => meta.has(META.serverInfo) || meta.set(META.serverInfo, SERVER_INFO));
    if (isListMethod(method) || method === 'resources/read' || method === 'server/discover')
      result.set('ttlMs', 0).set('cacheScope', 'private');
  });
}

export function withoutModernMembers(result: RawObject): RawObject {
  return result.delete('resultType', 'ttlMs', 'cacheScope').edit('_meta', (meta) => meta.delete(META.serverInfo));
}

/** In the legacy era structured content is an object, so anything else goes under `result`. */
function needsWrapping(toolText: string | undefined): boolean {
  const tool = RawObject.parse(toolText?.includes('"outputSchema"') ? toolText : undefined);
  return tool.has('outputSchema') && tool.object('outputSchema').string('type') !== 'object';
}

/** A modern service's tool, for a legacy client. */
export function legacyTool(text: string): string {
  if (!needsWrapping(text)) return text;
  const tool = RawObject.parse(text);
  const inner = tool.raw('outputSchema')?.replace(/("\$ref"\s*:\s*"#)(?=[/"])/g, '$1/properties/result');
  const schema = `{"type":"object","properties":{"result":${inner}},"required":["result"]}`;
  return tool.setRaw('outputSchema', schema).toString();
}

/** A modern service's response, for a legacy client. */
export function toLegacy(method: string, body: RawObject, toolText?: string): RawObject {
  if (body.has('error')) {
    const missing = method === 'resources/read' && errorCodeOf(body) === -32602;
    return missing ? body.edit('error', (error) => error.set('code', -32002)) : body;
  }
  const result = withoutModernMembers(body.object('result'));
  const structured = result.raw('structuredContent');
  if (structured && (!structured.startsWith('{') || needsWrapping(toolText)))
    result.setRaw('structuredContent', `{"result":${structured}}`);
  return body.set('result', result);
}
