import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { Card, Facts } from '../../components/layout.tsx';
import { Loaded } from '../../components/states.tsx';

export function Diagnostics(): ReactNode {
  const query = useOperation('gateway.status', {});
  return (
    <Card title="Diagnostics">
      <Loaded query={query}>
        {({ version, url, home, vault }) => (
          <Facts
            facts={{
              Version: version,
              Address: url,
              'Data folder': home,
              Vault:
                vault.state === 'open' ? `Open, protected by the ${vault.protection}` : (vault.problem ?? 'Opening…'),
            }}
          />
        )}
      </Loaded>
    </Card>
  );
}
