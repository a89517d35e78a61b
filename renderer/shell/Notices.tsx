import { useState, type ReactNode } from 'react';
import { useOperation } from '../api/hooks.ts';
import { perform } from '../api/transport.ts';
import { ActionButton, Button, Field } from '../components/controls.tsx';
import { FormDialog } from '../components/Dialog.tsx';

/** What is amiss with the gateway as a whole. */
export function Notices(): ReactNode {
  const status = useOperation('gateway.status', {}).data;
  const [unlocking, setUnlocking] = useState(false);
  if (!status) return null;
  const { paused, vault, auditProblem } = status;
  return (
    <>
      {paused && (
        <div className="notice warn row" role="status">
          <span className="grow">Gatehouse is paused. Every call is refused.</span>
          <ActionButton operation="gateway.pause" input={{ paused: false }}>
            Resume
          </ActionButton>
        </div>
      )}
      {(vault.state === 'locked' || vault.state === 'unavailable') && (
        <div className="notice warn row" role="status">
          <span className="grow">
            <strong>New sign-ins last only until Gatehouse quits.</strong> {vault.problem} {vault.next}
          </span>
          <Button onClick={() => setUnlocking(true)}>Unlock</Button>
        </div>
      )}
      {auditProblem && (
        <p className="notice bad" role="alert">
          {auditProblem}
        </p>
      )}
      {unlocking && (
        <FormDialog
          title="Unlock the vault"
          submitLabel="Unlock"
          onClose={() => setUnlocking(false)}
          onSubmit={(form) =>
            perform('gateway.unlock', { passphrase: (form.get('passphrase') as string) || undefined })
          }
        >
          <Field
            label="Passphrase"
            name="passphrase"
            type="password"
            hint="Leave it blank to try the keychain again."
          />
        </FormDialog>
      )}
    </>
  );
}
