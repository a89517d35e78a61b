import { Agent, EnvHttpProxyAgent, fetch, type Dispatcher } from 'undici';
import type { NetworkSettings } from '../storage/settings/connection.ts';
import { isLoopbackHost } from './browser.ts';
import type { Core } from './core.ts';

export interface Route extends NetworkSettings {
  socketPath?: string;
}

/** All outgoing HTTP goes through here. Node itself adds NODE_EXTRA_CA_CERTS to the trusted roots. */
export class Network {
  private readonly agents = new Map<string, Dispatcher>();

  constructor(private readonly core: Pick<Core, 'settings' | 'vault' | 'env' | 'platform'>) {}

  /** A pooled dispatcher for a URL, with no time limit on a reply unless the route has one. Ask anew for each request. */
  dispatcher(url: URL, route: Route = {}): Dispatcher {
    const { socketPath, connectTimeout, headersTimeout = 0, bodyTimeout = 0, ipv4 } = route;
    const proxy = socketPath || isLoopbackHost(url.hostname) ? undefined : this.proxyFor(url);
    const key = JSON.stringify([proxy, socketPath, connectTimeout, headersTimeout, bodyTimeout, ipv4]);
    let agent = this.agents.get(key);
    if (!agent) {
      const options = {
        headersTimeout: headersTimeout * 1000,
        bodyTimeout: bodyTimeout * 1000,
        connect: { socketPath, timeout: (connectTimeout ?? 10) * 1000, ...(ipv4 && { family: 4 }) },
      };
      agent = proxy
        ? new EnvHttpProxyAgent({
            ...options,
            httpProxy: proxy,
            httpsProxy: proxy,
            noProxy: this.variable('no_proxy') ?? '',
          })
        : new Agent(options);
      this.agents.set(key, agent);
    }
    return agent;
  }

  async fetch(url: string | URL, init: RequestInit = {}): Promise<Response> {
    const options = { ...init, dispatcher: this.dispatcher(new URL(url)) } as Parameters<typeof fetch>[1];
    return (await fetch(url, options)) as unknown as Response;
  }

  async close(): Promise<void> {
    await Promise.all([...this.agents.values()].map((agent) => agent.destroy()));
  }

  private proxyFor(url: URL): string | undefined {
    const proxy = (url.protocol === 'https:' && this.variable('https_proxy')) || this.variable('http_proxy');
    return proxy && !proxy.includes('://') ? `http://${proxy}` : proxy;
  }

  private variable(name: string): string | undefined {
    return [this.core.env[name], this.core.env[name.toUpperCase()]].find(Boolean);
  }
}
