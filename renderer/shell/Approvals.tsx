import { useMutation } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import type { Approval } from '../../main/system/approvals.ts';
import { useOperation } from '../api/hooks.ts';
import { Failure, perform } from '../api/transport.ts';
import { Button, Field } from '../components/controls.tsx';
import { Badge, Card, Facts } from '../components/layout.tsx';
import { Problem } from '../components/states.tsx';
import { ScopePicker } from '../screens/access/ScopePicker.tsx';

function Question({ approval, waiting }: { approval: Approval; waiting: number }): ReactNode {
  const [scopes, setScopes] = useState(approval.scopes);
  const [passphrase, setPassphrase] = useState<string>();
  const answer = useMutation({
    mutationFn: (approve: boolean) => perform('approvals.answer', { id: approval.id, approve, scopes }, passphrase),
    onError(error) {
      if (error instanceof Failure && error.fields.error_code === 'passphrase_required')
        setPassphrase((typed) => typed ?? '');
    },
  });
  return (
    <Card
      title={approval.title}
      actions={<Badge tone="warn">{waiting > 1 ? `1 of ${waiting} waiting` : 'Needs your answer'}</Badge>}
    >
      {approval.details.map(({ label, value }, index) => (
        <Facts key={index} facts={{ [label]: value }} />
      ))}
      {scopes && <ScopePicker scopes={scopes} onChange={setScopes} />}
      <Problem error={answer.error} />
      {passphrase !== undefined && (
        <Field
          label="Vault passphrase"
          type="password"
          value={passphrase}
          onChange={(event) => setPassphrase(event.target.value)}
        />
      )}
      <div className="row end">
        <Button onClick={() => answer.mutate(false)}>Deny</Button>
        {/* The second click of a double click must not approve the next question. */}
        <Button
          variant="primary"
          onClick={(event) => {
            if (event.detail < 2) answer.mutate(true);
          }}
        >
          Approve
        </Button>
      </div>
    </Card>
  );
}

/** Stands above every screen and never takes the focus, so that a stray Enter approves nothing. */
export function Approvals(): ReactNode {
  const waiting = useOperation('approvals.list', {}).data ?? [];
  const [first] = waiting;
  return (
    first && (
      <div className="approvals" role="alert">
        <Question key={first.id} approval={first} waiting={waiting.length} />
      </div>
    )
  );
}
