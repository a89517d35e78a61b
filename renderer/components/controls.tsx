import { useMutation } from '@tanstack/react-query';
import { Check, Copy, Search } from 'lucide-react';
import { useId, useState, type ComponentProps, type ReactNode } from 'react';
import type { OperationInput, OperationName, OperationOutput } from '../../main/operations/table.ts';
import { useAction } from '../api/hooks.ts';
import { copyText } from '../api/transport.ts';
import { Button, type ButtonProps } from './Button.tsx';
import { Dialog, FormDialog } from './Dialog.tsx';
import { Code } from './layout.tsx';
import { Problem } from './states.tsx';

export { Button };

interface Labels {
  label: string;
  hint?: ReactNode;
}

function Labelled({
  label,
  hint,
  children,
}: Labels & { children: (ids: { id: string; 'aria-describedby'?: string }) => ReactNode }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {children({ id, 'aria-describedby': hint ? `${id}hint` : undefined })}
      {hint && <small id={`${id}hint`}>{hint}</small>}
    </div>
  );
}

export function Field({ label, hint, ...props }: ComponentProps<'input'> & Labels): ReactNode {
  return (
    <Labelled label={label} hint={hint}>
      {(ids) => <input {...ids} autoComplete="off" spellCheck={false} {...props} />}
    </Labelled>
  );
}

export function TextArea({ label, hint, ...props }: ComponentProps<'textarea'> & Labels): ReactNode {
  return (
    <Labelled label={label} hint={hint}>
      {(ids) => <textarea {...ids} rows={3} spellCheck={false} {...props} />}
    </Labelled>
  );
}

/** `options` maps each value to its words. The empty value comes first. */
export function Select({
  label,
  hint,
  options,
  ...props
}: ComponentProps<'select'> & Partial<Labels> & { options: Record<string, string> }): ReactNode {
  const select = (ids = {}): ReactNode => (
    <select {...ids} {...props}>
      {Object.entries(options)
        .sort(([a], [b]) => Number(b === '') - Number(a === ''))
        .map(([value, words]) => (
          <option key={value} value={value}>
            {words}
          </option>
        ))}
    </select>
  );
  return label ? (
    <Labelled label={label} hint={hint}>
      {select}
    </Labelled>
  ) : (
    select()
  );
}

/** With `type="radio"`, one of several. */
export function Checkbox({ label, hint, ...props }: ComponentProps<'input'> & Labels): ReactNode {
  const id = useId();
  return (
    <label className="check">
      <input type="checkbox" aria-labelledby={id} aria-describedby={hint ? `${id}hint` : undefined} {...props} />
      <span>
        <span id={id}>{label}</span>
        {hint && <small id={`${id}hint`}>{hint}</small>}
      </span>
    </label>
  );
}

export function SearchField({
  label,
  grow,
  ...props
}: ComponentProps<'input'> & { label: string; grow?: boolean }): ReactNode {
  return (
    <div className={grow ? 'search grow' : 'search'}>
      <Search />
      <input type="search" aria-label={label} placeholder={label} spellCheck={false} {...props} />
    </div>
  );
}

export function CopyButton({
  text,
  label = 'Copy',
  ...props
}: ButtonProps & { text: string; label?: string }): ReactNode {
  const copy = useMutation({ mutationFn: copyText });
  const current = copy.variables === text;
  const copied = current && copy.isSuccess;
  return (
    <Button
      icon={copied ? Check : Copy}
      aria-live="polite"
      onClick={() => copy.mutate(text)}
      onBlur={copy.reset}
      {...props}
    >
      {copied ? 'Copied' : current && copy.isError ? 'Could not copy' : label}
    </Button>
  );
}

export function Copyable(props: ComponentProps<typeof CopyButton>): ReactNode {
  return (
    <div className="copyable">
      <Code>{props.text}</Code>
      <CopyButton {...props} />
    </div>
  );
}

/** A button, and the dialog that it opens. */
export function DialogButton({
  dialog,
  ...props
}: ButtonProps & { dialog: (close: () => void) => ReactNode }): ReactNode {
  const [open, setOpen] = useState(false);
  return (
    <>
      <Button {...props} onClick={() => setOpen(true)} />
      {open && dialog(() => setOpen(false))}
    </>
  );
}

/** Runs an operation and shows its failure. With `confirm`, it first says that under the heading `question`. */
export function ActionButton<Name extends OperationName>({
  operation,
  input,
  confirm,
  children,
  question = `${children}?`,
  onDone,
  ...props
}: Pick<ButtonProps, 'variant' | 'icon' | 'aria-label'> & {
  operation: Name;
  input: OperationInput<Name>;
  confirm?: string;
  question?: string;
  onDone?: (result: OperationOutput<Name>) => void;
  children: string;
}): ReactNode {
  const action = useAction(operation);
  const run = (): Promise<void> => action.mutateAsync(input).then(onDone);
  if (confirm)
    return (
      <DialogButton
        {...props}
        dialog={(close) => (
          <FormDialog
            title={question}
            submitLabel={children}
            destructive={props.variant === 'danger'}
            onClose={close}
            onSubmit={run}
          >
            <p>{confirm}</p>
          </FormDialog>
        )}
      >
        {children}
      </DialogButton>
    );
  return (
    <>
      <Button {...props} busy={action.isPending} onClick={() => void run().catch(() => undefined)}>
        {children}
      </Button>
      {action.error && (
        <Dialog title={`${children} failed`} onClose={action.reset}>
          <Problem error={action.error} />
        </Dialog>
      )}
    </>
  );
}
