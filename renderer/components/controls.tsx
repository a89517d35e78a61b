import { useMutation } from '@tanstack/react-query';
import { useId, useState, type ComponentProps, type ReactNode } from 'react';
import type { OperationInput, OperationName } from '../../main/operations/table.ts';
import { useAction } from '../api/hooks.ts';
import { copyText } from '../api/transport.ts';
import { Dialog, FormDialog } from './Dialog.tsx';
import { Problem } from './states.tsx';

export function Button({
  variant,
  ...props
}: ComponentProps<'button'> & { variant?: 'primary' | 'danger' }): ReactNode {
  return <button type="button" className={variant} {...props} />;
}

export function Field({
  label,
  hint,
  ...props
}: ComponentProps<'input'> & { label: string; hint?: string }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <input id={id} aria-describedby={hint && `${id}hint`} autoComplete="off" spellCheck={false} {...props} />
      {hint && <small id={`${id}hint`}>{hint}</small>}
    </div>
  );
}

export function TextArea({ label, ...props }: ComponentProps<'textarea'> & { label: string }): ReactNode {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <textarea id={id} rows={3} spellCheck={false} {...props} />
    </div>
  );
}

/** `options` maps each value to its words. */
export function Select({
  label,
  options,
  ...props
}: ComponentProps<'select'> & { label?: string; options: Record<string, string> }): ReactNode {
  const id = useId();
  const select = (
    <select id={id} {...props}>
      {Object.entries(options).map(([value, words]) => (
        <option key={value} value={value}>
          {words}
        </option>
      ))}
    </select>
  );
  return label ? (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      {select}
    </div>
  ) : (
    select
  );
}

export function Checkbox({ label, ...props }: ComponentProps<'input'> & { label: string }): ReactNode {
  return (
    <label className="check">
      <input type="checkbox" {...props} />
      {label}
    </label>
  );
}

export function CopyButton({ text, label = 'Copy' }: { text: string; label?: string }): ReactNode {
  const copy = useMutation({ mutationFn: () => copyText(text) });
  return (
    <Button aria-live="polite" onClick={() => copy.mutate()} onBlur={copy.reset}>
      {copy.isSuccess ? 'Copied' : copy.isError ? 'Could not copy' : label}
    </Button>
  );
}

/** Runs an operation and shows its failure. With `confirm`, it asks that question first. */
export function ActionButton<Name extends OperationName>({
  operation,
  input,
  confirm,
  variant,
  onDone,
  children,
}: {
  operation: Name;
  input: OperationInput<Name>;
  confirm?: string;
  variant?: 'primary' | 'danger';
  onDone?: () => void;
  children: string;
}): ReactNode {
  const action = useAction(operation);
  const [asking, setAsking] = useState(false);
  return (
    <>
      <Button
        variant={variant}
        aria-disabled={action.isPending}
        onClick={() => {
          if (confirm) setAsking(true);
          else if (!action.isPending) action.mutate(input, { onSuccess: onDone });
        }}
      >
        {children}
      </Button>
      {asking && (
        <FormDialog
          title={`${children}?`}
          submitLabel={children}
          onClose={() => {
            setAsking(false);
            action.reset();
          }}
          onSubmit={() => action.mutateAsync(input).then(onDone)}
        >
          <p>{confirm}</p>
        </FormDialog>
      )}
      {!confirm && action.error && (
        <Dialog title={`${children} failed`} onClose={action.reset}>
          <Problem error={action.error} />
        </Dialog>
      )}
    </>
  );
}
