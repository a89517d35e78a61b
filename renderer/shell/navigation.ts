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
