import type { ReactNode } from 'react';
import { useAction, useOperation } from '../../api/hooks.ts';
import { ActionButton, Button } from '../../components/controls.tsx';
import { Card, Item } from '../../components/layout.tsx';
import { Empty, Loaded, Problem } from '../../components/states.tsx';

export function InstalledClients(): ReactNode {
  const query = useOperation('clients.list', {});
  const importing = useAction('clients.import');
  const { data } = importing;
  return (
    <Card title="On this computer" description="Restart a client after you connect it.">
      <Loaded query={query}>
        {({ clients }) => {
          const installed = clients.filter((client) => client.installed);
          if (installed.length === 0) return <Empty title="No known client was found">Any other can use a key.</Empty>;
          return installed.map(({ id, name, path, connected, servers, problem }) => (
            <Item
              key={id}
              title={name}
              description={problem?.error_description ?? path}
              actions={
                <>
                  {servers.length > 0 && <Button onClick={() => importing.mutate({ id })}>Import its servers</Button>}
                  <ActionButton operation={connected ? 'clients.disconnect' : 'clients.connect'} input={{ id }}>
                    {connected ? 'Disconnect' : 'Connect'}
                  </ActionButton>
                </>
              }
            />
          ));
        }}
      </Loaded>
      <Problem error={importing.error} />
      {data && (
        <Item
          title={`Imported: ${data.imported.join(', ') || 'nothing'}`}
          description={data.skipped.map(({ name, reason }) => `Skipped ${name}: ${reason}`).join('; ')}
        />
      )}
    </Card>
  );
}
