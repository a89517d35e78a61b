import { useLayoutEffect, useEffectEvent } from 'react';

const mac = navigator.userAgent.includes('Mac OS');

/** How a shortcut is written on this system. */
export const shortcut = (key: string): string => (mac ? `⌘${key}` : `Ctrl ${key}`);

/** Runs the action of a key that is pressed with Command or Control. An action that returns false passes the key on. */
export function useShortcuts(actions: Record<string, () => unknown>): void {
  const press = useEffectEvent((event: KeyboardEvent) => {
    if (!(mac ? event.metaKey : event.ctrlKey) || event.altKey || event.shiftKey) return;
    // Some layouts have other signs on the digits' keys.
    const action = actions[/^Digit(\d)$/.exec(event.code)?.[1] ?? event.key.toUpperCase()];
    if (action && action() !== false) event.preventDefault();
  });
  useLayoutEffect(() => {
    const listener = (event: KeyboardEvent): void => press(event);
    addEventListener('keydown', listener);
    return () => removeEventListener('keydown', listener);
  }, []);
}
