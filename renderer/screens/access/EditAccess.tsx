import { useState, type ReactNode } from 'react';
import { Button, Checkbox, Field } from '../../components/controls.tsx';
import { FormDialog } from '../../components/Dialog.tsx';
import { ScopePicker } from './ScopePicker.tsx';

interface Terms {
  scopes: string[];
  compact_tools: boolean;
  rate_limit?: { requests: number; seconds: number } | null;
}

/** Edits what a key or a client may do. */
export function EditAccess({
  holder,
  save,
}: {
  holder: Terms & { name: string };
  save: (terms: Terms) => Promise<unknown>;
}): ReactNode {
  const [scopes, setScopes] = useState<string[]>();
  const submit = (form: FormData): Promise<unknown> => {
    const requests = Number(form.get('requests'));
    return save({
      scopes: scopes ?? holder.scopes,
      compact_tools: form.has('compact'),
      rate_limit: requests ? { requests, seconds: Number(form.get('seconds')) } : null,
    });
  };
  return (
    <>
      <Button onClick={() => setScopes(holder.scopes)}>Edit</Button>
      {scopes && (
        <FormDialog
          title={`Access of ${holder.name}`}
          submitLabel="Save"
          onSubmit={submit}
          onClose={() => setScopes(undefined)}
        >
          <ScopePicker scopes={scopes} onChange={setScopes} />
          <div className="columns">
            <Field
              label="Most requests"
              name="requests"
              type="number"
              min={1}
              placeholder="No limit"
              defaultValue={holder.rate_limit?.requests}
            />
            <Field
              label="In this many seconds"
              name="seconds"
              type="number"
              min={1}
              required
              defaultValue={holder.rate_limit?.seconds ?? 60}
            />
          </div>
          <Checkbox
            label="Offer a tool search in place of the whole list"
            name="compact"
            defaultChecked={holder.compact_tools}
          />
        </FormDialog>
      )}
    </>
  );
}
