import dns from 'node:dns/promises';
import { BlockList, isIP, type LookupFunction } from 'node:net';

export type Resolver = (hostname: string) => Promise<string[]>;

const RANGES_4 = [
  '0.0.0.0/8',
  '10.0.0.0/8',
  '100.64.0.0/10',
  '127.0.0.0/8',
  '169.254.0.0/16',
  '172.16.0.0/12',
  '192.0.0.0/24',
  '192.168.0.0/16',
  '224.0.0.0/3',
];
const RANGES_6 = ['::/96', 'fc00::/7', 'fe80::/10', 'fec0::/10', 'ff00::/8'];

export const PRIVATE_ADDRESS = 'PRIVATE_ADDRESS';

export const systemResolver: Resolver = async (hostname) =>
  (await dns.lookup(hostname, { all: true })).map(({ address }) => address);

export const withoutBrackets = (hostname: string): string => hostname.replace(/^\[|\]$/g, '');

/** Whether an IP address lies in a range such as `10.0.0.0/8`. False for anything that is not one. */
export function isInRange(address: string, range: string): boolean {
  const [start = '', bits] = range.split('/');
  if (!isIP(address) || !isIP(start)) return false;
  const family = (one: string): 'ipv4' | 'ipv6' => (isIP(one) === 6 ? 'ipv6' : 'ipv4');
  const list = new BlockList();
  try {
    list.addSubnet(start, Number(bits), family(start));
  } catch {
    return false;
  }
  return list.check(address, family(address));
}

export function isPrivateAddress(address: string): boolean {
  // NAT64 carries an IPv4 address in its last 32 bits.
  const translated = RANGES_4.map((range) => `64:ff9b::${range.replace(/\d+$/, (bits) => String(+bits + 96))}`);
  return [...RANGES_4, ...RANGES_6, ...translated].some((range) => isInRange(address, range));
}

/** None for a name that does not resolve here: behind a proxy, only the proxy resolves those. */
export async function addressesOf(hostname: string, resolve: Resolver): Promise<string[]> {
  const host = withoutBrackets(hostname);
  return isIP(host) ? [host] : resolve(host).catch(() => []);
}

/** Resolves for a socket and refuses private addresses, so the address that was checked is the one connected to. */
export function publicLookup(resolve: Resolver): LookupFunction {
  return (hostname, { all, family }, callback) => {
    const choose = async (): Promise<{ address: string; family: number }[]> => {
      const addresses = await resolve(hostname);
      if (addresses.some(isPrivateAddress))
        throw Object.assign(new Error(`${hostname} has a private address`), { code: PRIVATE_ADDRESS });
      return addresses
        .map((address) => ({ address, family: isIP(address) }))
        .filter((one) => !family || one.family === family);
    };
    choose().then(
      ([first, ...rest]) => {
        if (!first) callback(Object.assign(new Error(`${hostname} has no address`), { code: 'ENOTFOUND' }), '');
        else if (all) callback(null, [first, ...rest]);
        else callback(null, first.address, first.family);
      },
      (error: Error) => callback(error, ''),
    );
  };
}
