import type { ReactNode } from 'react';
import type { ConnectionView } from '../../../main/connections/view.ts';
import { perform } from '../../api/transport.ts';
import { Checkbox, Field, TextArea } from '../../components/controls.tsx';
import { FormDialog, textOf } from '../../components/Dialog.tsx';
import { Notice } from '../../components/states.tsx';
import { linesOf, pairsOf } from './fields.ts';

/** Headers or variables. Their values never come back from the vault, so they are replaced all at once. */
function SecretPairs({
  label,
  name,
  stored,
  sample,
}: {
  label: string;
  name: string;
  stored: string[];
  sample: string;
}): ReactNode {
  const hint =
    stored.length > 0
      ? `Stored: ${stored.join(', ')}. Blank keeps them; anything typed replaces them all.`
      : 'One a line. Their values go in the vault.';
  return (
    <div>
      <TextArea label={label} name={name} rows={2} placeholder={sample} hint={hint} />
      {stored.length > 0 && <Checkbox label="Delete the stored ones" name="forget" />}
    </div>
  );
}

export function EditConnection({
  connection: { name, settings },
  onClose,
}: {
  connection: ConnectionView;
  onClose: () => void;
}): ReactNode {
  const { target } = settings;
  const save = async (form: FormData): Promise<unknown> => {
    // Only what was changed is sent: a URL or arguments are shown with their secrets masked.
    const changed = (field: string, shown = ''): boolean => textOf(form, field).replaceAll('\r', '') !== shown.trim();
    const otherwise = form.has('forget') ? {} : undefined;
    return perform('connections.update', {
      name,
      recordArguments: form.has('record'),
      timeout: Number(form.get('timeout')) || null,
      ...(target.kind === 'remote' && {
        headers: pairsOf(form, 'headers', ':') ?? otherwise,
        ...(changed('url', target.url) && { url: textOf(form, 'url') }),
      }),
      ...(target.kind === 'local' && {
        env: pairsOf(form, 'env', '=') ?? otherwise,
        ...(changed('command', target.command) && { command: textOf(form, 'command') }),
        ...(changed('args', target.args.join('\n')) && { args: linesOf(form, 'args') }),
        ...(changed('cwd', target.cwd) && { cwd: textOf(form, 'cwd') }),
      }),
    });
  };
  return (
    <FormDialog title={`Edit ${name}`} submitLabel="Save" onSubmit={save} onClose={onClose}>
      {target.kind !== 'binary' && target.concealed && (
        <Notice tone="warn">
          A secret in the address is masked. If you change the address, type the secret again.
        </Notice>
      )}
      {target.kind === 'remote' && (
        <>
          <Field
            label="URL"
            name="url"
            required
            defaultValue={target.url}
            hint="Moving it to another host signs you out."
          />
          <SecretPairs label="Headers" name="headers" stored={target.headerNames} sample="Authorization: Bearer …" />
        </>
      )}
      {target.kind === 'local' && (
        <>
          <Field label="Command" name="command" className="mono" required defaultValue={target.command} />
          <TextArea label="Arguments, one a line" name="args" defaultValue={target.args.join('\n')} />
          <SecretPairs label="Variables" name="env" stored={target.envNames} sample="API_KEY=…" />
        </>
      )}
      <div className="columns">
        {target.kind === 'local' && (
          <Field label="Working folder" name="cwd" placeholder="Default" defaultValue={target.cwd} />
        )}
        <Field
          label="Seconds to wait for an answer"
          name="timeout"
          type="number"
          min={0.1}
          max={86_400}
          step="any"
          placeholder="Default"
          defaultValue={settings.timeout}
        />
      </div>
      <Checkbox
        label="Keep the arguments of calls in the audit log"
        hint="Whatever looks like a secret is left out either way."
        name="record"
        defaultChecked={settings.recordArguments}
      />
    </FormDialog>
  );
}
