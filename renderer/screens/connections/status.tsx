import type { ReactNode } from 'react';
import type { ConnectionView } from '../../../main/connections/view.ts';
import { ActionButton, CopyButton } from '../../components/controls.tsx';
import { Badge, Item } from '../../components/layout.tsx';

const STATES = {
  disabled: ['Disabled', 'neutral'],
  idle: ['Ready', 'good'],
  connecting: ['Connecting…', 'neutral'],
  connected: ['Connected', 'good'],
  'needs-sign-in': ['Needs sign-in', 'warn'],
  'signing-in': ['Waiting for your browser', 'warn'],
  failed: ['Failed', 'bad'],
} as const;

/** The state in words, and the one thing to do about it. */
export function Status({ connection: { name, state, auth } }: { connection: ConnectionView }): ReactNode {
  const [words, tone] = STATES[state];
  return (
    <>
      <Badge tone={tone}>{words}</Badge>
      {state === 'needs-sign-in' && (
        <ActionButton operation="connections.login" input={{ wait: false, name }} variant="primary">
          Sign in
        </ActionButton>
      )}
      {auth?.prompt?.userCode && (
        <span>
          Code: <code>{auth.prompt.userCode}</code>
        </span>
      )}
      {auth?.prompt && <CopyButton text={auth.prompt.url} label="Copy sign-in link" />}
      {state === 'signing-in' && (
        <ActionButton operation="connections.cancelLogin" input={{ name }}>
          Cancel
        </ActionButton>
      )}
      {state === 'failed' && (
        <ActionButton operation="connections.retry" input={{ name }} variant="primary">
          Retry
        </ActionButton>
      )}
      {state === 'disabled' && (
        <ActionButton operation="connections.enable" input={{ name }}>
          Enable
        </ActionButton>
      )}
    </>
  );
}

export function ConnectionItem({ connection }: { connection: ConnectionView }): ReactNode {
  const { name, address, problem, auth } = connection;
  return (
    <Item
      title={<a href={`#/connections/${name}`}>{name}</a>}
      description={(auth?.problem ?? problem)?.error_description ?? address}
      actions={<Status connection={connection} />}
    >
      {auth && auth.grantedScopes.length > 0 && (
        <div className="row">
          {auth.grantedScopes.map((scope) => (
            <Badge key={scope}>{scope}</Badge>
          ))}
        </div>
      )}
    </Item>
  );
}
