import type { ConnectionSettings } from '../storage/settings/connection.ts';

/**
 * Where a connection's requests go, in words for the person. What the person allows is tied to this, so that pointing
 * a connection elsewhere takes nothing along; the path counts too, since one host may serve many sellers.
 */
export function serviceOf({ target }: ConnectionSettings): string | undefined {
  if (target.kind !== 'remote' || !URL.canParse(target.url)) return undefined;
  return [new URL(target.url).href, ...detoursOf(target)].join(', ');
}

/** The settings by which a request may reach another party than its URL names. */
export function detoursOf(target: ConnectionSettings['target']): string[] {
  if (target.kind !== 'remote') return [];
  const hosts = target.headerNames.filter((name) => /^(x-forwarded-)?host$/i.test(name));
  return [
    ...(target.socketPath ? [`through the socket ${target.socketPath}`] : []),
    ...hosts.map((name) => `with its own ${name} header`),
  ];
}
