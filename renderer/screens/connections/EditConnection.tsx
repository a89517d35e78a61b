import { useState, type ReactNode } from 'react';
import type { ConnectionView } from '../../../main/connections/view.ts';
import { perform } from '../../api/transport.ts';
import { Button, Checkbox, Field, TextArea } from '../../components/controls.tsx';
import { FormDialog, textOf } from '../../components/Dialog.tsx';
import { linesOf, pairsOf } from './fields.ts';

export function EditConnection({ connection: { name, settings } }: { connection: ConnectionView }): ReactNode {
  const [open, setOpen] = useState(false);
  const { target } = settings;
  const save = (form: FormData): Promise<unknown> => {
    // Only what was changed is sent: a URL or arguments are shown with their secrets masked.
    const changed = (field: string, shown: string): boolean =>
      textOf(form, field).replaceAll('\r', '') !== shown.trim();
    const headers = pairsOf(form, 'headers', ':');
    const env = pairsOf(form, 'env', '=');
    return perform('connections.update', {
      name,
      recordArguments: form.has('record'),
      ...(headers && { headers }),
      ...(env && { env }),
      ...(textOf(form, 'timeout') && { timeout: Number(form.get('timeout')) }),
      ...(target.kind === 'remote' && changed('url', target.url) && { url: textOf(form, 'url') }),
      ...(target.kind === 'local' && changed('command', target.command) && { command: textOf(form, 'command') }),
      ...(target.kind === 'local' && changed('args', target.args.join('\n')) && { args: linesOf(form, 'args') }),
    });
  };
  return (
    <>
      <Button onClick={() => setOpen(true)}>Edit</Button>
      {open && (
        <FormDialog title={`Edit ${name}`} submitLabel="Save" onSubmit={save} onClose={() => setOpen(false)}>
          {target.kind !== 'binary' && target.concealed && (
            <p className="notice warn">
              A secret in the address is masked. If you change the address, type the secret again.
            </p>
          )}
          {target.kind === 'remote' && (
            <>
              <Field label="URL" name="url" required defaultValue={target.url} />
              <TextArea
                label="New headers (blank keeps the stored ones)"
                name="headers"
                placeholder={target.headerNames.map((header) => `${header}: …`).join('\n')}
              />
            </>
          )}
          {target.kind === 'local' && (
            <>
              <Field label="Command" name="command" required defaultValue={target.command} />
              <TextArea label="Arguments, one a line" name="args" defaultValue={target.args.join('\n')} />
              <TextArea
                label="New variables (blank keeps the stored ones)"
                name="env"
                placeholder={target.envNames.map((variable) => `${variable}=…`).join('\n')}
              />
            </>
          )}
          <Field
            label="Seconds to wait for an answer"
            name="timeout"
            type="number"
            min={1}
            defaultValue={settings.timeout}
          />
          <Checkbox
            label="Keep the arguments of calls in the audit log"
            name="record"
            defaultChecked={settings.recordArguments}
          />
        </FormDialog>
      )}
    </>
  );
}
