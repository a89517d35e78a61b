import {
  AppWindow,
  Castle,
  KeyRound,
  LayoutDashboard,
  Package,
  Plug,
  ScrollText,
  Settings,
  Wallet,
} from 'lucide-react';
import { useEffect, type ReactNode } from 'react';
import { useOperation } from '../api/hooks.ts';
import { desktop, request } from '../api/transport.ts';
import { ActionButton, Button } from '../components/controls.tsx';
import { KeysScreen } from '../screens/access/KeysScreen.tsx';
import { AuditScreen } from '../screens/audit/AuditScreen.tsx';
import { BinariesScreen } from '../screens/binaries/BinariesScreen.tsx';
import { ClientsScreen } from '../screens/clients/ClientsScreen.tsx';
import { ConnectionsScreen } from '../screens/connections/ConnectionsScreen.tsx';
import { OverviewScreen } from '../screens/overview/OverviewScreen.tsx';
import { SettingsScreen } from '../screens/settings/SettingsScreen.tsx';
import { WalletScreen } from '../screens/wallet/WalletScreen.tsx';
import { Approvals } from './Approvals.tsx';
import { usePlace } from './navigation.ts';
import { Notices } from './Notices.tsx';
import { useEvents } from './useEvents.ts';

const SCREENS = [
  { id: 'overview', title: 'Overview', Icon: LayoutDashboard, View: OverviewScreen },
  { id: 'connections', title: 'Connections', Icon: Plug, View: ConnectionsScreen },
  { id: 'clients', title: 'Clients', Icon: AppWindow, View: ClientsScreen },
  { id: 'keys', title: 'Keys', Icon: KeyRound, View: KeysScreen },
  { id: 'audit', title: 'Audit', Icon: ScrollText, View: AuditScreen },
  { id: 'binaries', title: 'Binaries', Icon: Package, View: BinariesScreen },
  { id: 'wallet', title: 'Wallet', Icon: Wallet, View: WalletScreen },
  { id: 'settings', title: 'Settings', Icon: Settings, View: SettingsScreen },
] as const;

const signOut = (): void => void request('/portal/auth/logout', { method: 'POST' }).finally(() => location.reload());

export function App(): ReactNode {
  const up = useEvents();
  const [place] = usePlace();
  const screen = SCREENS.find(({ id }) => id === place) ?? SCREENS[0];
  const settings = useOperation('settings.get', {}).data;
  const theme = settings?.theme;
  useEffect(() => {
    document.documentElement.dataset.theme = theme ?? 'system';
  }, [theme]);
  return (
    <div className="app">
      <nav aria-label="Screens">
        <div className="brand">
          <Castle size={20} />
          Gatehouse
        </div>
        {SCREENS.map(({ id, title, Icon }) => (
          <a key={id} href={`#/${id}`} aria-current={id === screen.id ? 'page' : undefined}>
            <Icon size={16} />
            {title}
          </a>
        ))}
        {settings && (
          <div className="nav-foot stack">
            {!settings.paused && (
              <ActionButton operation="gateway.pause" input={{ paused: true }}>
                Pause all
              </ActionButton>
            )}
            {!desktop && <Button onClick={signOut}>Leave portal</Button>}
          </div>
        )}
      </nav>
      <main>
        {!up && (
          <p className="notice warn" role="alert">
            This page has no link to Gatehouse. Run <code>gatehouse portal</code> to open a new one.
          </p>
        )}
        <Notices />
        <Approvals />
        <screen.View />
      </main>
    </div>
  );
}
