import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { counted } from '../../components/format.ts';
import { Card, Screen } from '../../components/layout.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { usePlace } from '../../shell/navigation.ts';
import { AddConnection } from './AddConnection.tsx';
import { ConnectionScreen } from './ConnectionScreen.tsx';
import { ConnectionItem } from './status.tsx';

export function ConnectionsScreen(): ReactNode {
  const query = useOperation('connections.list', {});
  const [, chosen] = usePlace();
  const connection = query.data?.find(({ name }) => name === chosen);
  if (connection) return <ConnectionScreen connection={connection} />;
  return (
    <Screen
      title="Connections"
      description="The services that your clients can call."
      actions={<AddConnection variant="primary" />}
    >
      <Loaded query={query}>
        {(all) =>
          all.length === 0 ? (
            <Empty title="No connections yet">Add a service, sign in once, and every client can use it.</Empty>
          ) : (
            <Card title={counted(all.length, 'connection')}>
              {all.map((each) => (
                <ConnectionItem key={each.name} connection={each} />
              ))}
            </Card>
          )
        }
      </Loaded>
    </Screen>
  );
}
