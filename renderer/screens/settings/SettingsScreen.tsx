import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { Tabs } from '../../components/choices.tsx';
import { Screen } from '../../components/layout.tsx';
import { Loaded } from '../../components/states.tsx';
import { go, usePlace } from '../../shell/navigation.ts';
import { Diagnostics } from './Diagnostics.tsx';
import { General } from './General.tsx';
import { Network } from './Network.tsx';
import { Records } from './Records.tsx';
import { SingleSignOn } from './SingleSignOn.tsx';
import { Vault } from './Vault.tsx';

export const SETTINGS_TABS = {
  general: 'General',
  network: 'Network',
  records: 'Audit log',
  security: 'Security',
  diagnostics: 'Diagnostics',
};

function Security(): ReactNode {
  return (
    <>
      <Vault />
      <SingleSignOn />
    </>
  );
}

const PANELS = { general: General, network: Network, records: Records, security: Security, diagnostics: Diagnostics };

export function SettingsScreen(): ReactNode {
  const query = useOperation('settings.get', {});
  const [, chosen = ''] = usePlace();
  const tab = Object.hasOwn(PANELS, chosen) ? (chosen as keyof typeof PANELS) : 'general';
  const Panel = PANELS[tab];
  return (
    <Screen title="Settings">
      <Tabs label="Settings" options={SETTINGS_TABS} value={tab} onChange={(next) => go(`settings/${next}`)}>
        <Loaded query={query}>{(settings) => <Panel settings={settings} />}</Loaded>
      </Tabs>
    </Screen>
  );
}
