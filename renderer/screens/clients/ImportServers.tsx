import { useState, type ReactNode } from 'react';
import type { OperationOutput } from '../../../main/operations/table.ts';
import { useAction, useOperation } from '../../api/hooks.ts';
import type { ButtonProps } from '../../components/Button.tsx';
import { Checkbox, DialogButton, Field } from '../../components/controls.tsx';
import { FormDialog } from '../../components/Dialog.tsx';
import { counted, revealed } from '../../components/format.ts';
import { Badge } from '../../components/layout.tsx';
import { Loaded, Message, Notice, Problem } from '../../components/states.tsx';
import { useSettled } from '../../components/time.tsx';
import { toast } from '../../components/toasts.tsx';
import './clients.css';

export type Client = OperationOutput<'clients.list'>['clients'][number];
type Server = OperationOutput<'clients.previewImport'>['servers'][number];

interface Props {
  client: Client;
  onDone?: () => void;
}

const TYPING_MS = 300;

function Fate({ server: { action, connection, name, needs } }: { server: Server }): ReactNode {
  if (action === 'skip') return <Badge tone="warn">{needs.length > 0 ? 'Needs a value' : 'Skipped'}</Badge>;
  if (action === 'merge') return <Badge>Same as {connection}</Badge>;
  return <Badge tone="good">{connection === name ? 'New' : `New, as ${connection}`}</Badge>;
}

function consequencesOf(
  { action, needs, reason, secrets, signIn, enabled, notes, replaces }: Server,
  client: Client,
): string[] {
  return [
    action === 'skip' && needs.length === 0 && `Skipped because ${reason}.`,
    secrets.length > 0 && `Goes in the vault: ${secrets.join(', ')}.`,
    replaces && `Leaves the config of ${client.name}.`,
    signIn && 'Its sign-in is taken over from mcp-remote.',
    !enabled && 'Stays disabled.',
    ...notes,
  ].filter((line) => typeof line === 'string');
}

function ImportDialog({ client, onDone, onClose }: Props & { onClose: () => void }): ReactNode {
  const { id } = client;
  const [replace, setReplace] = useState(false);
  const [leftOut, setLeftOut] = useState<string[]>([]);
  const [values, setValues] = useState<Record<string, string>>({});
  // The first preview lists all there is. The second shows what the choices make of it.
  const all = useOperation('clients.previewImport', { id });
  const only = all.data?.servers.map(({ key }) => key).filter((key) => !leftOut.includes(key));
  const plan = useOperation(
    'clients.previewImport',
    { id, replace, only, values: useSettled(values, TYPING_MS) },
    { steady: true },
  );
  const run = useAction('clients.import');

  const submit = async (): Promise<void> => {
    if (!only?.length) throw new Error('Choose at least one server.');
    const { imported, merged, skipped, replaced, warnings } = await run.mutateAsync({
      id,
      replace,
      only,
      values,
      revision: all.data?.revision,
    });
    const failed = skipped.filter(({ name }) => !merged.some((one) => one.name === name));
    const reasons = failed.map(({ name, reason }) => `Skipped ${name}: ${reason}`);
    if (imported.length + merged.length === 0) throw new Error(`Nothing was imported. ${reasons.join(' ')}`);
    toast(
      `Imported ${counted(imported.length + merged.length, 'server')} from ${client.name}`,
      [...reasons, ...warnings, replaced.length > 0 ? client.restart : ''].join(' '),
    );
    onDone?.();
  };

  return (
    <FormDialog
      title={`Import from ${client.name}`}
      description="Each server becomes a connection that every client can use."
      size="wide"
      submitLabel={replace ? 'Import and replace' : 'Import'}
      onSubmit={submit}
      onClose={onClose}
    >
      <Loaded query={all}>
        {({ servers, warnings }) => (
          <>
            {(plan.data?.warnings ?? warnings).map((warning) => (
              <Notice key={warning} tone="warn">
                <Message text={warning} />
              </Notice>
            ))}
            <div className="import-list">
              {servers.map((found) => {
                const chosen = !leftOut.includes(found.key);
                const server = plan.data?.servers.find(({ key }) => key === found.key) ?? found;
                return (
                  <div key={found.key} role="group" aria-label={found.name}>
                    <div className="row spread">
                      <Checkbox
                        label={revealed(found.name)}
                        checked={chosen}
                        onChange={() =>
                          setLeftOut(chosen ? [...leftOut, found.key] : leftOut.filter((key) => key !== found.key))
                        }
                      />
                      {chosen && <Fate server={server} />}
                    </div>
                    <div className="import-facts">
                      {server.address && <code className="muted">{revealed(server.address)}</code>}
                      {chosen && consequencesOf(server, client).map((line) => <small key={line}>{line}</small>)}
                      {chosen &&
                        found.needs.map((need) => (
                          <Field
                            key={need.id}
                            label={`Value of ${need.label}`}
                            type={need.secret ? 'password' : 'text'}
                            value={values[need.id] ?? ''}
                            onChange={({ target: { value } }) => {
                              const { [need.id]: _before, ...others } = values;
                              setValues(value ? { ...others, [need.id]: value } : others);
                            }}
                          />
                        ))}
                    </div>
                  </div>
                );
              })}
            </div>
            <Checkbox
              label={`Replace them in ${client.name} with Gatehouse`}
              hint="Their secrets leave its config file. You can undo this under Clients."
              checked={replace}
              onChange={(event) => setReplace(event.target.checked)}
            />
            {run.isIdle && <Problem error={plan.error} reveal />}
          </>
        )}
      </Loaded>
    </FormDialog>
  );
}

export function ImportButton({ variant, ...props }: Props & Pick<ButtonProps, 'variant'>): ReactNode {
  return (
    <DialogButton variant={variant} dialog={(close) => <ImportDialog {...props} onClose={close} />}>
      Import {counted(props.client.servers.length, 'server')}
    </DialogButton>
  );
}
