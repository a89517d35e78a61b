import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { ActionButton } from '../../components/controls.tsx';
import { Card, Code, Item } from '../../components/layout.tsx';
import { Empty, Loaded } from '../../components/states.tsx';

function Endpoint({ connection, url }: { connection: string; url?: string }): ReactNode {
  const rotate = (
    <ActionButton operation="webhooks.register" input={{ connection, rotate: true }}>
      Rotate token
    </ActionButton>
  );
  return (
    <Item title={connection} description={url} actions={rotate}>
      <Loaded query={useOperation('webhooks.deliveries', { connection })}>
        {({ deliveries }) =>
          deliveries.slice(0, 5).map(({ id, received_at, body }) => <Code key={id}>{`${received_at}\n${body}`}</Code>)
        }
      </Loaded>
    </Item>
  );
}

export function Webhooks(): ReactNode {
  return (
    <Card title="Webhooks">
      <Loaded query={useOperation('webhooks.status', {})}>
        {({ listener, problem, endpoints }) => (
          <>
            {listener ? (
              <p>{problem ?? `${listener.url} must forward to 127.0.0.1:${listener.port}.`}</p>
            ) : (
              <Empty title="No public URL">
                <p>
                  Services cannot notify you until you run <code>gatehouse webhook listen PUBLIC_URL</code>.
                </p>
              </Empty>
            )}
            {endpoints.map((endpoint) => (
              <Endpoint key={endpoint.connection} {...endpoint} />
            ))}
          </>
        )}
      </Loaded>
    </Card>
  );
}
