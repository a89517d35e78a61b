import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { app } from 'electron';
import Store from 'electron-store';
import { writeAtomically } from '../storage/files.ts';

export type Preferences = Store<{ startAtLogin: boolean; size: { width: number; height: number } }>;

export function openPreferences(): Preferences {
  // A window size is not worth refusing to start over.
  return new Store({
    name: 'preferences',
    clearInvalidConfig: true,
    defaults: { startAtLogin: false, size: { width: 1080, height: 720 } },
  });
}

/** How to start this app again. An AppImage's own executable is gone once it has quit. */
export function appCommand(env: NodeJS.ProcessEnv): string[] {
  return [env.APPIMAGE ?? process.execPath, ...(app.isPackaged ? [] : [app.getAppPath()])];
}

export function setStartAtLogin(on: boolean, platform: NodeJS.Platform, env: NodeJS.ProcessEnv): void {
  const command = [...appCommand(env), '--hidden'];
  if (platform !== 'linux') return app.setLoginItemSettings({ openAtLogin: on, args: command.slice(1) });
  const entry = join(app.getPath('appData'), 'autostart', 'gatehouse.desktop');
  const quoted = command.map(
    (word) =>
      `"${word
        .replace(/["`$\\]/g, '\\$&')
        .replaceAll('\\', '\\\\')
        .replaceAll('%', '%%')}"`,
  );
  if (on)
    writeAtomically(entry, `[Desktop Entry]\nType=Application\nName=Gatehouse\nExec=${quoted.join(' ')}\n`, 0o644);
  else rmSync(entry, { force: true });
}
