import { useSyncExternalStore } from 'react';

function watch(listener: () => void): () => void {
  addEventListener('hashchange', listener);
  return () => removeEventListener('hashchange', listener);
}

/** The screen and its item, from a hash such as `#/connections/demo`. */
export function usePlace(): string[] {
  return useSyncExternalStore(watch, () => location.hash)
    .split('/')
    .slice(1);
}

export function go(place: string): void {
  location.hash = `/${place}`;
}

/** `go` for the end of a slow action: it does nothing if the person has gone elsewhere meanwhile. */
export function useGoOnward(): (place: string) => void {
  const here = usePlace().join('/');
  return (place) => {
    if (location.hash.slice(2) === here) go(place);
  };
}
