import { useSyncExternalStore } from 'react';

export interface Store<Value> {
  update: (change: (value: Value) => Value) => void;
  useValue: () => Value;
}

/** A value that components far apart share. */
export function createStore<Value>(value: Value): Store<Value> {
  const listeners = new Set<() => void>();
  const watch = (listener: () => void): (() => void) => {
    listeners.add(listener);
    return () => listeners.delete(listener);
  };
  return {
    update(change) {
      value = change(value);
      for (const listener of listeners) listener();
    },
    useValue: () => useSyncExternalStore(watch, () => value),
  };
}
