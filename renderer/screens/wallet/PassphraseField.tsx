import type { ReactNode } from 'react';
import { desktop } from '../../api/transport.ts';
import { Field } from '../../components/controls.tsx';

/** An agent could have opened the portal, so there the person proves to be one. */
export function PassphraseField(): ReactNode {
  return desktop ? null : (
    <Field label="Vault passphrase" name="passphrase" type="password" hint="Leave it empty to confirm in the app." />
  );
}

export function passphraseOf(form: FormData): string | undefined {
  const passphrase = form.get('passphrase');
  return typeof passphrase === 'string' && passphrase ? passphrase : undefined;
}
