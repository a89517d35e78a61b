import { lookup } from 'node:dns/promises';
import { BlockList, isIP } from 'node:net';

export type Resolver = (hostname: string) => Promise<string[]>;

const RANGES = [
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.168.0.0/16',
  '::/127',
  'fc00::/7',
  'fe80::/10',
];

const family = (address: string): 'ipv4' | 'ipv6' => (isIP(address) === 6 ? 'ipv6' : 'ipv4');
const system: Resolver = async (hostname) => (await lookup(hostname, { all: true })).map(({ address }) => address);

/** A name that does not resolve here counts as public: behind a proxy, only the proxy resolves those. */
export async function isPrivateHost(hostname: string, resolve = system): Promise<boolean> {
  const ranges = new BlockList();
  for (const [start = '', bits] of RANGES.map((range) => range.split('/')))
    ranges.addSubnet(start, Number(bits), family(start));
  const host = hostname.replace(/^\[|\]$/g, '');
  const addresses = isIP(host) ? [host] : await resolve(host).catch(() => []);
  return addresses.some((address) => ranges.check(address, family(address)));
}
