import * as z from 'zod';
import type { Network } from '../system/network.ts';
import { Provider } from './provider.ts';

const CARD_MS = 2000;
const card = z.object({ transport: z.object({ url: z.string() }) });

/** The MCP endpoint that a bare site address names in its server card, if it has one. */
export async function endpointFromCard(network: Network, address: string): Promise<string | undefined> {
  const site = URL.parse(address);
  if (site?.pathname !== '/' || site.search || site.username) return undefined;
  try {
    const response = await network.fetch(new URL('/.well-known/mcp.json', site), {
      signal: AbortSignal.timeout(CARD_MS),
      redirect: 'error',
    });
    const { url } = card.parse(await response.json()).transport;
    return (await new Provider(network, site).vetted('the server card', url)).href;
  } catch {
    return undefined;
  }
}
