import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { perform } from '../../api/transport.ts';
import { ActionButton } from '../../components/controls.tsx';
import { formatTime } from '../../components/format.ts';
import { Badge, Card, Item, Screen } from '../../components/layout.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { EditAccess } from '../access/EditAccess.tsx';
import { describeScope } from '../access/ScopePicker.tsx';
import { InstalledClients } from './InstalledClients.tsx';

export function ClientsScreen(): ReactNode {
  const query = useOperation('access.clients', {});
  return (
    <Screen title="Clients" description="The programs that call your services through Gatehouse.">
      <InstalledClients />
      <Card title="Who has called">
        <Loaded query={query}>
          {({ clients }) =>
            clients.length === 0 ? (
              <Empty title="No client has called yet">Connect one, then restart it.</Empty>
            ) : (
              clients.map((client) => (
                <Item
                  key={client.id}
                  title={client.name}
                  description={`${client.scopes.map(describeScope).join(', ') || 'No access'} · ${client.last_seen_at ? `last seen ${formatTime(client.last_seen_at)}` : 'not seen yet'}`}
                  actions={
                    <>
                      <Badge>{client.kind === 'oauth' ? 'OAuth' : 'Bridge'}</Badge>
                      <EditAccess
                        holder={client}
                        save={(terms) => perform('access.updateClient', { id: client.id, ...terms })}
                      />
                      <ActionButton
                        operation="access.removeClient"
                        input={{ id: client.id }}
                        variant="danger"
                        confirm={
                          client.kind === 'oauth'
                            ? 'It has to be approved again before it can call.'
                            : 'Its limits are dropped: when it next calls, it gets the default scopes.'
                        }
                      >
                        Forget
                      </ActionButton>
                    </>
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
