import { existsSync, readFileSync } from 'node:fs';
import { rootCertificates } from 'node:tls';
import { Agent, EnvHttpProxyAgent, fetch, type Dispatcher } from 'undici';
import { GatehouseError, messageOf } from '../protocol/errors.ts';
import type { NetworkSettings } from '../storage/settings/connection.ts';
import { isLoopbackHost } from './browser.ts';
import type { Core } from './core.ts';

export interface Route extends NetworkSettings {
  socketPath?: string;
}

const PROXY_LOGIN = 'proxy/credentials';
const SYSTEM_BUNDLES = ['/etc/ssl/certs/ca-certificates.crt', '/etc/pki/tls/certs/ca-bundle.crt', '/etc/ssl/cert.pem'];

/** The vault's name for the user and password of a connection's own proxy. */
export const proxyLoginKey = (origin: string): string => `${PROXY_LOGIN}/${origin}`;

/** All outgoing HTTP goes through here. */
export class Network {
  private readonly agents = new Map<string, Dispatcher>();

  constructor(private readonly core: Pick<Core, 'settings' | 'vault' | 'env' | 'platform'>) {}

  /** A pooled dispatcher for a URL, with no time limit on a reply unless the route has one. Ask anew for each request. */
  dispatcher(url: URL, route: Route = {}): Dispatcher {
    const { socketPath, connectTimeout, headersTimeout = 0, bodyTimeout = 0, ipv4 } = route;
    const proxy = socketPath || isLoopbackHost(url.hostname) ? undefined : this.proxyFor(url);
    const { bypass, caFile } = this.core.settings.value.proxy;
    const secure = url.protocol === 'https:';
    const key = JSON.stringify([
      proxy,
      bypass,
      caFile,
      secure,
      socketPath,
      connectTimeout,
      headersTimeout,
      bodyTimeout,
      ipv4,
    ]);
    let agent = this.agents.get(key);
    if (!agent) {
      const ca = secure ? this.authorities(caFile) : undefined;
      const options = {
        headersTimeout: headersTimeout * 1000,
        bodyTimeout: bodyTimeout * 1000,
        connect: { ca, socketPath, timeout: (connectTimeout ?? 10) * 1000, ...(ipv4 && { family: 4 }) },
      };
      agent = proxy
        ? new EnvHttpProxyAgent({
            ...options,
            requestTls: { ca },
            proxyTls: { ca },
            httpProxy: proxy,
            httpsProxy: proxy,
            noProxy: [bypass, this.variable('no_proxy')].filter(Boolean).join(','),
          })
        : new Agent(options);
      this.agents.set(key, agent);
    }
    return agent;
  }

  async fetch(url: string | URL, init: RequestInit = {}): Promise<Response> {
    const options = { ...init, dispatcher: this.dispatcher(new URL(url)) } as Parameters<typeof fetch>[1];
    // Beside the DOM's Response, which the renderer's type check sees here, undici's lacks only `bytes()`.
    const response: unknown = await fetch(url, options);
    return response as Response;
  }

  async close(): Promise<void> {
    await Promise.all([...this.agents.values()].map((agent) => agent.destroy()));
  }

  private authorities(caFile: string | undefined): string[] {
    const files = [...SYSTEM_BUNDLES, this.core.env.NODE_EXTRA_CA_CERTS ?? ''].filter((path) => existsSync(path));
    try {
      return [
        ...rootCertificates,
        ...[...files, ...(caFile ? [caFile] : [])].map((path) => readFileSync(path, 'utf8')),
      ];
    } catch (error) {
      throw new GatehouseError('untrusted_certificate', `A CA file cannot be read: ${messageOf(error)}.`);
    }
  }

  private proxyFor(url: URL): string | undefined {
    const { settings, vault } = this.core;
    const chosen = settings.value.proxy.url;
    if (chosen) {
      const credentials = vault.isLocked(PROXY_LOGIN) ? undefined : vault.get<string>(PROXY_LOGIN);
      return credentials ? chosen.replace('://', () => `://${credentials}@`) : chosen;
    }
    const proxy = (url.protocol === 'https:' && this.variable('https_proxy')) || this.variable('http_proxy');
    return proxy && !proxy.includes('://') ? `http://${proxy}` : proxy;
  }

  private variable(name: string): string | undefined {
    return [this.core.env[name], this.core.env[name.toUpperCase()]].find(Boolean);
  }
}
