import { isListMethod, META, MODERN } from '../protocol/eras.ts';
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

/** Gives a response the members and codes of the modern era. One that has them is left as it is. */
export function toModern(method: string, body: RawObject): RawObject {
  if (body.has('error')) {
    const code = { [-32002]: -32602, [-32029]: -31029 }[errorCodeOf(body) as number];
    return code ? body.edit('error', (error) => error.set('code', code)) : body;
  }
  return body.edit('result', (result) => {
    if (result.has('resultType')) return;
    result.set('resultType', 'complete').edit('_meta', (meta) => meta.set(META.serverInfo, SERVER_INFO));
    if (isListMethod(method) || method === 'resources/read' || method === 'server/discover')
      result.set('ttlMs', 0).set('cacheScope', 'private');
  });
}

export function toLegacy(method: string, body: RawObject, serviceVersion: string | undefined): RawObject {
  if (serviceVersion !== MODERN) return body;
  if (body.has('error')) {
    const missing = method === 'resources/read' && errorCodeOf(body) === -32602;
    return missing ? body.edit('error', (error) => error.set('code', -32002)) : body;
  }
  const result = body
    .object('result')
    .delete('resultType', 'ttlMs', 'cacheScope')
    .edit('_meta', (meta) => meta.delete(META.serverInfo));
  const structured = result.raw('structuredContent');
  if (structured && !structured.startsWith('{')) result.setRaw('structuredContent', `{"result":${structured}}`);
  return body.set('result', result);
}
