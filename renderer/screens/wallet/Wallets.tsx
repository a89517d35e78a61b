import { useState, type ReactNode } from 'react';
import type { Wallet } from '../../../main/payments/wallets/wallets.ts';
import { perform } from '../../api/transport.ts';
import { Button, CopyButton, Field, Select } from '../../components/controls.tsx';
import { Dialog, FormDialog, textOf } from '../../components/Dialog.tsx';
import { Card, Code, Item } from '../../components/layout.tsx';
import { Empty } from '../../components/states.tsx';
import { PassphraseField, passphraseOf } from './PassphraseField.tsx';

const CHAINS = { evm: 'EVM', cosmos: 'Cosmos' };

function add(form: FormData): Promise<unknown> {
  const wallet = { name: textOf(form, 'name') || undefined, chain: textOf(form, 'chain') as Wallet['chain'] };
  const secret = textOf(form, 'secret');
  return secret ? perform('wallet.import', { ...wallet, secret }) : perform('wallet.create', wallet);
}

function WalletItem({ wallet: { name, chain, address } }: { wallet: Wallet }): ReactNode {
  const [asking, setAsking] = useState<'backup' | 'remove'>();
  const [secret, setSecret] = useState<string>();
  const close = (): void => setAsking(undefined);
  const actions = (
    <>
      <CopyButton text={address} label="Copy address" />
      <Button onClick={() => setAsking('backup')}>Back up</Button>
      <Button variant="danger" onClick={() => setAsking('remove')}>
        Delete
      </Button>
    </>
  );
  return (
    <Item title={name} description={`${CHAINS[chain]} · ${address}`} actions={actions}>
      {asking === 'backup' && (
        <FormDialog
          title={`Show the backup of ${name}?`}
          submitLabel="Show"
          onClose={close}
          onSubmit={async (form) => setSecret((await perform('wallet.backup', { name }, passphraseOf(form))).secret)}
        >
          <p>Whoever sees it can spend all that the wallet holds.</p>
          <PassphraseField />
        </FormDialog>
      )}
      {asking === 'remove' && (
        <FormDialog
          title={`Delete ${name}?`}
          submitLabel="Delete"
          onClose={close}
          onSubmit={(form) => perform('wallet.remove', { name }, passphraseOf(form))}
        >
          <p>Without a backup, what it holds is lost.</p>
          <PassphraseField />
        </FormDialog>
      )}
      {secret && (
        <Dialog title={`Backup of ${name}`} onClose={() => setSecret(undefined)}>
          <Code>{secret}</Code>
          <Button onClick={() => setSecret(undefined)}>Done</Button>
        </Dialog>
      )}
    </Item>
  );
}

export function Wallets({ wallets }: { wallets: Wallet[] }): ReactNode {
  const [adding, setAdding] = useState(false);
  return (
    <Card title="Wallets" actions={<Button onClick={() => setAdding(true)}>Add wallet</Button>}>
      {wallets.length === 0 && (
        <Empty title="No wallets yet">Add one for services that want a signature or a payment.</Empty>
      )}
      {wallets.map((wallet) => (
        <WalletItem key={wallet.name} wallet={wallet} />
      ))}
      {adding && (
        <FormDialog title="Add wallet" submitLabel="Add" onClose={() => setAdding(false)} onSubmit={add}>
          <Select label="Chain" name="chain" options={CHAINS} />
          <Field label="Name" name="name" />
          <Field
            label="Mnemonic or private key"
            name="secret"
            type="password"
            hint="Leave it empty to make a new wallet."
          />
        </FormDialog>
      )}
    </Card>
  );
}
