import { useState, type ReactNode } from 'react';
import { perform } from '../../api/transport.ts';
import { Button, DialogButton } from '../../components/controls.tsx';
import { Dialog } from '../../components/Dialog.tsx';
import { Code } from '../../components/layout.tsx';
import { Notice } from '../../components/states.tsx';
import { ConsentDialog } from './ConsentDialog.tsx';

function Secret({ secret }: { secret: string }): ReactNode {
  const words = secret.split(' ');
  if (words.length === 1) return <Code>{secret}</Code>;
  return (
    <ol className="mnemonic mono" aria-label="Words">
      {words.map((word, place) => (
        <li key={place}>{word}</li>
      ))}
    </ol>
  );
}

/** The secret is held only while it shows. It has no Copy button, since any program can read the clipboard. */
export function BackupButton({ name, urgent }: { name: string; urgent?: boolean }): ReactNode {
  const [secret, setSecret] = useState<string>();
  const hide = (): void => setSecret(undefined);
  const question = (close: () => void): ReactNode => (
    <ConsentDialog
      title={`Show the backup of ${name}?`}
      submitLabel="Show"
      onClose={close}
      onSubmit={async (passphrase) => {
        const backup = await perform('wallet.backup', { name }, passphrase);
        close();
        setSecret(backup.secret);
      }}
    >
      <Notice tone="warn">Whoever sees it can spend all that the wallet holds. Stop any screen sharing first.</Notice>
    </ConsentDialog>
  );
  return (
    <>
      <DialogButton variant={urgent ? 'primary' : undefined} dialog={question}>
        Back up
      </DialogButton>
      {secret && (
        <Dialog
          title={`Backup of ${name}`}
          description="Write it on paper, and keep it off any computer that an agent uses."
          footer={<Button onClick={hide}>Done</Button>}
          onClose={hide}
        >
          <Secret secret={secret} />
        </Dialog>
      )}
    </>
  );
}
