import { Fragment, type ReactNode } from 'react';
import type { AuthStatus } from '../../../main/auth/authenticator.ts';
import type { ConnectionView } from '../../../main/connections/view.ts';
import { useOperation } from '../../api/hooks.ts';
import { ActionButton, Button } from '../../components/controls.tsx';
import { formatTime } from '../../components/format.ts';
import { Badge, Card, Code, Facts, Item, Screen } from '../../components/layout.tsx';
import { Loaded, Problem } from '../../components/states.tsx';
import { useGoOnward } from '../../shell/navigation.ts';
import { EditConnection } from './EditConnection.tsx';
import { Status } from './status.tsx';
import { Tools } from './Tools.tsx';

function Scopes({ name, auth: { grantedScopes, availableScopes } }: { name: string; auth: AuthStatus }): ReactNode {
  const all = [...new Set([...grantedScopes, ...availableScopes.map((scope) => scope.name)])];
  return (
    all.length > 0 && (
      <Card title="Scopes">
        {all.map((scope) => (
          <Item
            key={scope}
            title={scope}
            description={availableScopes.find((each) => each.name === scope)?.meaning}
            actions={
              grantedScopes.includes(scope) ? (
                <Badge tone="good">Granted</Badge>
              ) : (
                <ActionButton
                  operation="connections.login"
                  input={{ wait: false, name, scopes: [...grantedScopes, scope] }}
                >
                  Request
                </ActionButton>
              )
            }
          />
        ))}
      </Card>
    )
  );
}

function ServerLog({ name }: { name: string }): ReactNode {
  const query = useOperation('connections.log', { name });
  return (
    <Card title="Log" actions={<Button onClick={() => void query.refetch()}>Refresh</Button>}>
      <Loaded query={query}>{(log) => <Code>{log.lines.join('\n') || 'The server has written nothing.'}</Code>}</Loaded>
    </Card>
  );
}

export function ConnectionScreen({ connection }: { connection: ConnectionView }): ReactNode {
  const { name, address, auth, quota, server, settings } = connection;
  const goOnward = useGoOnward();
  return (
    <Screen title={name} description={address} actions={<Status connection={connection} />}>
      <Problem error={auth?.problem ?? connection.problem} />
      <Fragment key={name}>
        <div className="columns">
          <Card title="Details">
            <Facts
              facts={{
                Server: server && `${server.name ?? ''} ${server.version ?? ''}`,
                Protocol: server?.protocolVersion,
                Tools: connection.toolCount,
                Account: auth?.account,
                'Token expires': auth?.expiresAt && formatTime(auth.expiresAt),
                'Requests left': quota?.remaining,
                'Quota resets': quota?.resetsAt && formatTime(quota.resetsAt),
              }}
            />
            <div className="row">
              <EditConnection connection={connection} />
              {settings.enabled && (
                <ActionButton operation="connections.disable" input={{ name }}>
                  Disable
                </ActionButton>
              )}
              {auth?.state === 'signed-in' && (
                <ActionButton operation="connections.logout" input={{ name }}>
                  Sign out
                </ActionButton>
              )}
              <ActionButton
                operation="connections.remove"
                input={{ name }}
                variant="danger"
                onDone={() => goOnward('connections')}
                confirm={`Clients lose the tools of ${name}, and its sign-in and secrets are deleted.`}
              >
                Remove
              </ActionButton>
            </div>
          </Card>
          {auth && <Scopes name={name} auth={auth} />}
        </div>
        <Tools connection={name} />
        {settings.target.kind !== 'remote' && <ServerLog name={name} />}
      </Fragment>
    </Screen>
  );
}
