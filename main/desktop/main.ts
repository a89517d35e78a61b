import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { app, dialog, Notification, shell } from 'electron';
import { findHome } from '../bridge/home.ts';
import { openGatehouse } from '../gatehouse.ts';
import { GatehouseError, messageOf } from '../protocol/errors.ts';
import { writeAtomically } from '../storage/files.ts';
import { checkLink } from '../system/browser.ts';
import type { Notice } from '../system/events.ts';
import { performAsPerson, serveWindow } from './ipc.ts';
import { appCommand, openPreferences } from './preferences.ts';
import { openTray } from './tray.ts';
import { MainWindow } from './window.ts';

const { env, platform } = process;
const hidden = process.argv.includes('--hidden');

async function start(): Promise<void> {
  await app.whenReady();
  const dist = dirname(fileURLToPath(import.meta.url));
  const openUrl = async (url: string): Promise<void> => shell.openExternal(checkLink(url));
  const services = await openGatehouse({ env, platform, dist, desktop: true, openUrl, onStopped: () => app.exit(0) });
  process.on('unhandledRejection', (cause) => services.log.write(`Unhandled: ${messageOf(cause)}`));
  app.on('will-quit', (event) => {
    event.preventDefault();
    void services.stop();
  });

  const preferences = openPreferences();
  const window = new MainWindow(services, preferences);
  const notify = ({ title, body, topic }: Notice): void => {
    if (Notification.isSupported()) new Notification({ title, body }).on('click', () => window.show(topic)).show();
  };
  const run = (name: string, input: object): void =>
    void performAsPerson(services, name, input).then((outcome) => {
      if (!('error' in outcome) || outcome.error.error_code === 'cancelled') return;
      notify({
        title: outcome.error.error_description,
        body: outcome.error.actionable_next_step,
        topic: 'connections',
      });
    });
  serveWindow(services, window, preferences);
  services.approvals.attend();
  services.events.subscribe((event) => event.type === 'notice' && notify(event.notice));
  app.on('second-instance', (_event, args) => args.includes('--hidden') || window.show());
  app.on('activate', () => window.show());
  if (!hidden && !(platform === 'darwin' && app.getLoginItemSettings().wasOpenedAtLogin)) window.show();

  try {
    // So that a bridge which finds no gateway starts this app.
    const [command, ...args] = appCommand(env);
    if (app.isPackaged)
      writeAtomically(join(services.home, 'desktop.json'), JSON.stringify({ version: 1, command, args }));
  } catch (error) {
    services.log.write(messageOf(error));
  }
  try {
    openTray(services, { run, show: (topic) => window.show(topic) });
  } catch (error) {
    services.log.write(`No tray: ${messageOf(error)}`);
  }
}

// The lock of a single instance lies in this folder, so there is one app for each home.
app.setPath('userData', join(findHome(env, platform), 'desktop'));
app.on('window-all-closed', () => undefined);
if (app.requestSingleInstanceLock()) {
  start().catch((cause: unknown) => {
    if (!hidden) dialog.showErrorBox('Gatehouse cannot start', GatehouseError.from(cause).advice);
    app.exit(1);
  });
} else {
  app.exit(0);
}
