import { isIP } from 'node:net';
import { isInRange, withoutBrackets } from './private-hosts.ts';

export interface Proxies {
  http?: string;
  https?: string;
  /** As NO_PROXY. */
  bypass?: string;
}

export function proxiesIn(env: NodeJS.ProcessEnv): Proxies {
  const variable = (name: string): string | undefined => env[name] || env[name.toUpperCase()] || undefined;
  return { http: variable('http_proxy'), https: variable('https_proxy'), bypass: variable('no_proxy') };
}

/** An entry is `*`, a domain with its subdomains, an address or a range. All but a range may name a port. */
function excludes(entry: string, url: URL): boolean {
  const host = withoutBrackets(url.hostname).replace(/\.$/, '');
  if (entry === '*') return true;
  if (entry.includes('/')) return isInRange(host, entry);
  const [, name = entry, port] = isIP(entry) ? [] : (/^(.+):(\d+)$/.exec(entry) ?? []);
  if (port && port !== (url.port || (url.protocol === 'https:' ? '443' : '80'))) return false;
  const domain = withoutBrackets(name).replace(/^\*?\./, '');
  return host === domain || (!isIP(host) && host.endsWith(`.${domain}`));
}

export function proxyFor(url: URL, { http, https, bypass = '' }: Proxies): string | undefined {
  const proxy = (url.protocol === 'https:' && https) || http;
  if (!proxy) return undefined;
  const entries = bypass.toLowerCase().split(/[\s,;]+/);
  if (entries.some((entry) => entry && excludes(entry, url))) return undefined;
  return proxy.includes('://') ? proxy : `http://${proxy}`;
}
