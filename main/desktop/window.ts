import { join } from 'node:path';
import { BrowserWindow, nativeTheme, type WebContents } from 'electron';
import type { Services } from '../operations/services.ts';
import type { Preferences } from './preferences.ts';

/** The one window. Closing it destroys it, which frees its memory. */
export class MainWindow {
  private window?: BrowserWindow;

  constructor(
    private readonly services: Services,
    private readonly preferences: Preferences,
  ) {
    services.events.subscribe((event) => this.window?.webContents.send('event', event));
  }

  owns(sender: WebContents): boolean {
    return this.window?.webContents === sender;
  }

  show(topic?: string): void {
    const window = (this.window ??= this.create());
    if (window.isMinimized()) window.restore();
    window.show();
    if (!topic) return;
    const send = (): void => window.webContents.send('event', { type: 'show', topic });
    if (window.webContents.isLoading()) window.webContents.once('did-finish-load', send);
    else send();
  }

  private create(): BrowserWindow {
    const { dist, settings, openUrl } = this.services;
    nativeTheme.themeSource = settings.value.theme;
    const window = new BrowserWindow({
      ...this.preferences.get('size'),
      minWidth: 720,
      minHeight: 480,
      title: 'Gatehouse',
      icon: join(dist, '..', 'assets', 'icon.png'),
      autoHideMenuBar: true,
      backgroundColor: nativeTheme.shouldUseDarkColors ? '#16181d' : '#ffffff',
      webPreferences: { preload: join(dist, 'preload.cjs'), sandbox: true, contextIsolation: true, spellcheck: false },
    });
    const { webContents } = window;
    webContents.on('will-navigate', (event) => event.preventDefault());
    webContents.session.setPermissionRequestHandler((_contents, _permission, answer) => answer(false));
    webContents.setWindowOpenHandler(({ url }) => {
      openUrl(url).catch(() => undefined);
      return { action: 'deny' };
    });
    window.once('close', () => {
      const { width, height } = window.getNormalBounds();
      this.window = undefined;
      this.preferences.set('size', { width, height });
    });
    void window.loadFile(join(dist, 'renderer', 'index.html'));
    return window;
  }
}
