import { writeFile } from 'node:fs/promises';
import { app, clipboard, dialog, ipcMain } from 'electron';
import { exportAudit } from '../operations/audit.ts';
import { perform } from '../operations/perform.ts';
import type { Services } from '../operations/services.ts';
import type { DesktopApi, Outcome } from '../protocol/desktop-api.ts';
import { GatehouseError } from '../protocol/errors.ts';
import { isRecord } from '../protocol/raw-json.ts';
import { setStartAtLogin, type Preferences } from './preferences.ts';
import type { MainWindow } from './window.ts';

async function outcomeOf<Result>(work: () => Result | Promise<Result>): Promise<Outcome<Result>> {
  try {
    return { result: await work() };
  } catch (error) {
    return { error: GatehouseError.from(error).fields };
  }
}

export function performAsPerson(services: Services, name: string, input: unknown): Promise<Outcome> {
  const { signal } = new AbortController();
  return outcomeOf(() =>
    perform(services, name, input, {
      principal: services.access.person,
      via: 'window',
      isPerson: true,
      signal,
      report: () => undefined,
    }),
  );
}

export function serveWindow(services: Services, window: MainWindow, preferences: Preferences): void {
  const handlers: Omit<DesktopApi, 'subscribe'> = {
    perform: (name, input) => performAsPerson(services, name, input),
    preferences: (changes) =>
      outcomeOf(() => {
        if (typeof changes?.startAtLogin === 'boolean') {
          setStartAtLogin(changes.startAtLogin, services.platform, services.env);
          preferences.set('startAtLogin', changes.startAtLogin);
        }
        return { startAtLogin: preferences.get('startAtLogin') };
      }),
    copyText: (text) => Promise.resolve(clipboard.writeText(text)),
    exportAudit: (query) =>
      outcomeOf(async () => {
        const lines = exportAudit(services, query);
        const { filePath } = await dialog.showSaveDialog({
          defaultPath: `audit.${isRecord(query) && query.format === 'csv' ? 'csv' : 'jsonl'}`,
        });
        if (filePath) await writeFile(filePath, lines, { mode: 0o600 });
        return Boolean(filePath);
      }),
    chooseFolder: async () => (await dialog.showOpenDialog({ properties: ['openDirectory'] })).filePaths[0],
    quit: () => app.quit(),
  };
  for (const [channel, handler] of Object.entries(handlers)) {
    ipcMain.handle(channel, ({ sender }, ...args: unknown[]) =>
      window.owns(sender) ? (handler as (...given: unknown[]) => unknown)(...args) : undefined,
    );
  }
}
