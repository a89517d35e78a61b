import { join } from 'node:path';
import { app, Menu, powerMonitor, Tray, type MenuItemConstructorOptions } from 'electron';
import type { ConnectionView } from '../connections/view.ts';
import type { Services } from '../operations/services.ts';
import type { OperationName } from '../operations/table.ts';
import { iconFile, summarize } from './tray-model.ts';

export interface TrayActions {
  run: (name: OperationName, input: object) => void;
  show: (topic?: string) => void;
}

function connectionItem({ name, state, auth }: ConnectionView, { run, show }: TrayActions): MenuItemConstructorOptions {
  if (state === 'needs-sign-in')
    return { label: `Sign in to ${name}`, click: () => run('connections.login', { name }) };
  if (state === 'signing-in')
    return { label: `Cancel signing in to ${name}`, click: () => run('connections.cancelLogin', { name }) };
  if (auth?.state === 'signed-in')
    return { label: `Sign out of ${name}`, click: () => run('connections.logout', { name }) };
  return { label: `${name}: ${state}`, click: () => show('connections') };
}

export function openTray(
  { dist, platform, settings, connections, approvals, audit, vault, events }: Services,
  actions: TrayActions,
): void {
  let tray: Tray | undefined;
  const draw = (): void => {
    const { paused } = settings.value;
    const views = connections.list().map((connection) => connection.view());
    const otherNeeds =
      approvals.list().length + Number(Boolean(audit.problem)) + Number(vault.status.state === 'locked');
    const { shape, words } = summarize({ paused, otherNeeds, connections: views });
    const icon = join(dist, '..', 'assets', 'tray', iconFile(shape, platform));
    tray ??= new Tray(icon).on('click', () => platform !== 'darwin' && actions.show());
    tray.setImage(icon);
    tray.setToolTip(`Gatehouse: ${words}`);
    tray.setContextMenu(
      Menu.buildFromTemplate([
        { label: words, enabled: false },
        { type: 'separator' },
        ...views.map((view) => connectionItem(view, actions)),
        { type: 'separator' },
        {
          label: 'Pause all',
          type: 'checkbox',
          checked: paused,
          click: () => actions.run('gateway.pause', { paused: !paused }),
        },
        { label: 'Open Gatehouse', click: () => actions.show() },
        { label: 'Quit', click: () => app.quit() },
      ]),
    );
  };
  draw();
  events.subscribe((event) => {
    if (
      event.type === 'changed' &&
      event.topics.some((topic) => ['gateway', 'connections', 'approvals'].includes(topic))
    )
      draw();
  });
  // Some desktops drop the icon while the screen is locked.
  const restore = (): void => {
    tray?.destroy();
    tray = undefined;
    draw();
  };
  powerMonitor.on('unlock-screen', restore).on('resume', restore);
}
