import Store from 'electron-store';

export type Preferences = Store<{ size: { width: number; height: number }; maximized: boolean }>;

export function openPreferences(): Preferences {
  // A window size is not worth refusing to start over.
  return new Store({
    name: 'preferences',
    clearInvalidConfig: true,
    defaults: { size: { width: 1120, height: 760 }, maximized: false },
  });
}
