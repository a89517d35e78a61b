// What a request needs beside its own parameters, in the service's era.
import { encodeHeaderValue, META, mirroredName, MODERN, TASKS_EXTENSION } from '../protocol/eras.ts';
import type { HttpHeaders } from '../protocol/exchange.ts';
import type { RawObject } from '../protocol/raw-json.ts';
import { VERSION } from '../protocol/version.ts';
import type { Peer } from './peer.ts';

export const CLIENT_INFO = { name: 'gatehouse', version: VERSION };

/** The tasks of the two eras do not translate. */
export function capabilitiesFor(peer: Peer, modernService: boolean): RawObject {
  if ((peer.version === MODERN) === modernService) return peer.capabilities;
  return peer.capabilities
    .copy()
    .delete('tasks')
    .edit('extensions', (extensions) => extensions.delete(TASKS_EXTENSION));
}

/** A progress token becomes the request's id, which no two clients share. The client's own is returned. */
export function envelop(
  original: RawObject,
  id: string,
  peer: Peer,
  modernService: boolean,
): { params: RawObject; progressToken?: string } {
  if (!modernService && !original.has('_meta')) return { params: original };
  let progressToken: string | undefined;
  const params = original.copy().edit('_meta', (meta) => {
    progressToken = meta.raw('progressToken');
    if (progressToken) meta.setRaw('progressToken', id);
    if (!modernService) return meta.delete(META.version, META.capabilities, META.clientInfo, META.logLevel);
    meta.set(META.version, MODERN).set(META.capabilities, capabilitiesFor(peer, true));
    if (!meta.has(META.clientInfo)) meta.set(META.clientInfo, CLIENT_INFO);
    if (peer.version !== MODERN && peer.logLevel) meta.set(META.logLevel, peer.logLevel);
    return meta;
  });
  if (modernService && peer.version !== MODERN) params.delete('task');
  return { params, progressToken };
}

export function modernHeaders(method: string, params: RawObject): HttpHeaders {
  const name = mirroredName(method, params);
  return {
    'mcp-method': encodeHeaderValue(method),
    ...(name !== undefined && { 'mcp-name': encodeHeaderValue(name) }),
  };
}
