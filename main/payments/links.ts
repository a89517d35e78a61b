function isLoopback({ hostname }: URL): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostname);
}

/** A link from a service that may go to the browser: HTTPS to a named host, or loopback if the service is local. */
export function browsableLink(link: unknown, service: URL): string | undefined {
  if (typeof link !== 'string' || !URL.canParse(link)) return undefined;
  const url = new URL(link);
  if (isLoopback(url)) return isLoopback(service) && /^https?:$/.test(url.protocol) ? url.href : undefined;
  const named = /\.[a-z][a-z0-9-]*$/.test(url.hostname) && !/\.(localhost|local|internal)$/.test(url.hostname);
  return url.protocol === 'https:' && (named || url.hostname === service.hostname) ? url.href : undefined;
}
