import type { ReactNode } from 'react';
import { useAction, useOperation } from '../../api/hooks.ts';
import { Button } from '../../components/controls.tsx';
import { Card, Screen } from '../../components/layout.tsx';
import { Loaded, Problem } from '../../components/states.tsx';
import { go, useGoOnward } from '../../shell/navigation.ts';
import { InstalledClients } from '../clients/InstalledClients.tsx';
import { AddConnection } from '../connections/AddConnection.tsx';
import { ConnectionItem } from '../connections/status.tsx';
import { Activity } from './Activity.tsx';

function Welcome(): ReactNode {
  const demo = useAction('demo.start');
  const goOnward = useGoOnward();
  const start = (): void =>
    void demo.mutateAsync({}).then(
      ({ name }) => goOnward(`connections/${name}`),
      () => undefined,
    );
  return (
    <Screen
      title="Welcome to Gatehouse"
      description="Sign in to a service once. Every client can use it, none sees a token, and every call is on record."
    >
      <Card
        title="See how it works"
        description="Sign in to a built-in service and call a tool. It needs no account and no network."
        actions={
          <Button variant="primary" disabled={demo.isPending} onClick={start}>
            Try the demo
          </Button>
        }
      >
        <Problem error={demo.error} />
      </Card>
      <Card
        title="Add your own service"
        description="By URL, preset, command or a pasted config snippet."
        actions={<AddConnection />}
      />
      <InstalledClients />
    </Screen>
  );
}

export function OverviewScreen(): ReactNode {
  return (
    <Loaded query={useOperation('connections.list', {})}>
      {(connections) => {
        if (connections.length === 0) return <Welcome />;
        const waiting = connections.filter(({ state }) => ['needs-sign-in', 'signing-in', 'failed'].includes(state));
        const others = connections.filter((connection) => !waiting.includes(connection));
        return (
          <Screen
            title="Overview"
            actions={
              <>
                <Button onClick={() => go('clients')}>Connect a client</Button>
                <AddConnection />
              </>
            }
          >
            {waiting.length > 0 && (
              <Card title="Needs you">
                {waiting.map((each) => (
                  <ConnectionItem key={each.name} connection={each} />
                ))}
              </Card>
            )}
            <Activity />
            {others.length > 0 && (
              <Card title="Connections">
                {others.map((each) => (
                  <ConnectionItem key={each.name} connection={each} />
                ))}
              </Card>
            )}
          </Screen>
        );
      }}
    </Loaded>
  );
}
