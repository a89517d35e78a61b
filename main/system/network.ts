import { Agent, type Dispatcher } from 'undici';
import type { NetworkSettings } from '../storage/settings/connection.ts';
import type { Core } from './core.ts';

export interface Route extends NetworkSettings {
  socketPath?: string;
}

/** All outgoing HTTP goes through here. */
export class Network {
  private readonly agents = new Map<string, Dispatcher>();

  constructor(private readonly core: Pick<Core, 'settings' | 'vault' | 'env' | 'platform'>) {}

  /** A pooled dispatcher for a URL, with no time limit on a reply. Ask for it anew for each request. */
  dispatcher(_url: URL, route: Route = {}): Dispatcher {
    const key = route.socketPath ?? '';
    let agent = this.agents.get(key);
    if (!agent) {
      agent = new Agent({ headersTimeout: 0, bodyTimeout: 0, connect: { socketPath: route.socketPath } });
      this.agents.set(key, agent);
    }
    return agent;
  }

  async close(): Promise<void> {
    await Promise.all([...this.agents.values()].map((agent) => agent.destroy()));
  }
}
