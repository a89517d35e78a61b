// Loaded before a gateway under test. No name resolves but those that the test lists, so nothing can leave this
// computer, and the clock runs ahead by the milliseconds in a file.
import dns from 'node:dns';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';

const local = ['localhost', ...(process.env.TEST_LOCAL_HOSTS?.split(',') ?? [])];

dns.promises.lookup = async (hostname, options) => {
  if (!isIP(hostname) && !local.includes(hostname))
    throw Object.assign(new Error(`getaddrinfo ENOTFOUND ${hostname}`), { code: 'ENOTFOUND' });
  const found = { address: isIP(hostname) ? hostname : '127.0.0.1', family: isIP(hostname) || 4 };
  return options?.all ? [found] : found;
};
dns.lookup = (hostname, options, callback = options) =>
  void dns.promises
    .lookup(hostname, options)
    .then((found) => (options?.all ? callback(null, found) : callback(null, found.address, found.family)), callback);

const now = Date.now;
Date.now = () => now() + Number(readFileSync(process.env.TEST_CLOCK_FILE, 'utf8'));
