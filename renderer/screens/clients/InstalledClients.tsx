import { AppWindow } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { ActionButton } from '../../components/controls.tsx';
import { Badge, Card, Item } from '../../components/layout.tsx';
import { Empty, Loaded, Message, Notice, Problem } from '../../components/states.tsx';
import { ImportButton, type Client } from './ImportServers.tsx';

function ClientItem({ client, brief }: { client: Client; brief?: boolean }): ReactNode {
  const { id, name, path, connected, outdated, servers, replaced, restart, problem } = client;
  // What the last change left to be said. Undefined until there was one.
  const [after, setAfter] = useState<string[]>();
  const change = { input: { id }, onDone: ({ warnings }: { warnings: string[] }) => setAfter(warnings) };
  return (
    <Item
      icon={name}
      title={name}
      badges={
        outdated ? (
          <Badge tone="warn" dot>
            Needs repair
          </Badge>
        ) : (
          connected && (
            <Badge tone="good" dot>
              Uses Gatehouse
            </Badge>
          )
        )
      }
      description={
        <p className="truncate" title={path}>
          {path}
        </p>
      }
      actions={
        !problem && (
          <>
            {servers.length > 0 && !brief && <ImportButton client={client} />}
            {replaced.length > 0 && (
              <ActionButton
                operation="clients.undoImport"
                {...change}
                confirm={`${name} gets its own entries back: ${replaced.join(', ')}. The connections stay in Gatehouse.`}
              >
                Undo import
              </ActionButton>
            )}
            {outdated && (
              <ActionButton operation="clients.connect" {...change} variant="primary">
                Repair
              </ActionButton>
            )}
            <ActionButton
              operation={connected ? 'clients.disconnect' : 'clients.connect'}
              {...change}
              variant={connected ? undefined : 'primary'}
            >
              {connected ? 'Disconnect' : 'Connect'}
            </ActionButton>
          </>
        )
      }
    >
      <Problem error={problem} />
      {[...new Set([...client.warnings, ...(after ?? [])])].map((warning) => (
        <Notice key={warning} tone="warn">
          <Message text={warning} />
        </Notice>
      ))}
      {after && (
        <Notice tone="info">
          <Message text={restart} />
        </Notice>
      )}
    </Item>
  );
}

/** `brief` leaves out importing, which the set-up guide offers in a step of its own. */
export function InstalledClients({ brief }: { brief?: boolean }): ReactNode {
  // The files are other programs', so no event tells of a change to them.
  const query = useOperation('clients.list', {}, { onFocus: true });
  return (
    <Card
      title="On this computer"
      description="Connect adds one entry to a client’s config and leaves the rest as it is."
    >
      <Loaded query={query}>
        {({ clients }) => {
          const installed = clients.filter((client) => client.installed);
          if (installed.length > 0)
            return installed.map((client) => <ClientItem key={client.id} client={client} brief={brief} />);
          return (
            <Empty
              icon={AppWindow}
              title="No known client was found"
              actions={
                <a className="button" href="#/keys?add">
                  Make a key
                </a>
              }
            >
              Gatehouse looked for {clients.map(({ name }) => name).join(', ')}. Any other can use a key.
            </Empty>
          );
        }}
      </Loaded>
    </Card>
  );
}
