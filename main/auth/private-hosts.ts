import { addressesOf, isPrivateAddress, systemResolver, type Resolver } from '../system/network/private-hosts.ts';

export type { Resolver };

/** A name that does not resolve here counts as public: behind a proxy, only the proxy resolves those. */
export async function isPrivateHost(hostname: string, resolve = systemResolver): Promise<boolean> {
  return (await addressesOf(hostname, resolve)).some(isPrivateAddress);
}
