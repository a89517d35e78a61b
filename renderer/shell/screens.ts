import { AppWindow, KeyRound, LayoutDashboard, Package, Plug, ScrollText, Settings, Wallet } from 'lucide-react';
import { KeysScreen } from '../screens/access/KeysScreen.tsx';
import { AuditScreen } from '../screens/audit/AuditScreen.tsx';
import { BinariesScreen } from '../screens/binaries/BinariesScreen.tsx';
import { ClientsScreen } from '../screens/clients/ClientsScreen.tsx';
import { ConnectionsScreen } from '../screens/connections/ConnectionsScreen.tsx';
import { OverviewScreen } from '../screens/overview/OverviewScreen.tsx';
import { SettingsScreen } from '../screens/settings/SettingsScreen.tsx';
import { WalletScreen } from '../screens/wallet/WalletScreen.tsx';

/** In the order of the sidebar, and of their shortcuts. */
export const SCREENS = [
  { id: 'overview', title: 'Overview', icon: LayoutDashboard, View: OverviewScreen },
  { id: 'connections', title: 'Connections', icon: Plug, View: ConnectionsScreen },
  { id: 'clients', title: 'Clients', icon: AppWindow, View: ClientsScreen },
  { id: 'keys', title: 'Keys', icon: KeyRound, View: KeysScreen },
  { id: 'audit', title: 'Audit', icon: ScrollText, View: AuditScreen },
  { id: 'binaries', title: 'Binaries', icon: Package, View: BinariesScreen },
  { id: 'wallet', title: 'Wallet', icon: Wallet, View: WalletScreen },
  { id: 'settings', title: 'Settings', icon: Settings, View: SettingsScreen },
] as const;
