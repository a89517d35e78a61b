import { Radio } from 'lucide-react';
import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { perform } from '../../api/transport.ts';
import { ActionButton } from '../../components/controls.tsx';
import { Badge, Card, Screen } from '../../components/layout.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { HolderItem } from '../access/terms.tsx';
import { InstalledClients } from './InstalledClients.tsx';

const FORGETTING = {
  oauth: 'It has to be approved again before it can call.',
  bridge: 'Its scopes and limits are dropped. When it next calls, it may use every connection.',
};

export function ClientsScreen(): ReactNode {
  const query = useOperation('access.clients', {});
  const known = useOperation('clients.list', {}).data?.clients;
  return (
    <Screen title="Clients" description="The apps that call your services through Gatehouse.">
      <InstalledClients />
      <Card title="Who has called" description="Each client has its own scopes and limits.">
        <Loaded query={query}>
          {({ clients }) =>
            clients.length === 0 ? (
              <Empty icon={Radio} title="No client has called yet">
                Connect one, then restart it.
              </Empty>
            ) : (
              clients
                .toSorted((one, other) => Number(other.connected) - Number(one.connected))
                .map((client) => (
                  <HolderItem
                    key={client.id}
                    holder={client}
                    authType={client.kind}
                    // An OAuth client names itself, and must not pass for an installed one.
                    title={client.kind === 'bridge' ? known?.find(({ id }) => id === client.name)?.name : undefined}
                    seen={client.last_seen_at}
                    badges={client.kind === 'oauth' && <Badge>OAuth</Badge>}
                    save={(terms) => perform('access.updateClient', { id: client.id, ...terms })}
                    remove={
                      <ActionButton
                        operation="access.removeClient"
                        input={{ id: client.id }}
                        variant="danger"
                        question={`Forget ${client.name}?`}
                        confirm={FORGETTING[client.kind]}
                      >
                        Forget
                      </ActionButton>
                    }
                  />
                ))
            )
          }
        </Loaded>
      </Card>
    </Screen>
  );
}
