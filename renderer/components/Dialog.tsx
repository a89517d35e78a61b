import { useMutation } from '@tanstack/react-query';
import { X } from 'lucide-react';
import { useId, useLayoutEffect, useRef, type ReactNode } from 'react';
import { Problem } from './states.tsx';

interface DialogProps {
  title: string;
  onClose: () => void;
  children: ReactNode;
}

/** Open while it is mounted. The browser traps the focus, closes on Escape and gives the focus back. */
export function Dialog({ title, onClose, children }: DialogProps): ReactNode {
  const ref = useRef<HTMLDialogElement>(null);
  const id = useId();
  useLayoutEffect(() => {
    const dialog = ref.current;
    dialog?.showModal();
    return () => dialog?.close();
  }, []);
  return (
    <dialog
      ref={ref}
      aria-labelledby={id}
      onCancel={(event) => {
        event.stopPropagation();
        onClose();
      }}
    >
      <div className="stack">
        <h2 id={id}>{title}</h2>
        {children}
      </div>
      <button type="button" className="close" aria-label="Close" onClick={onClose}>
        <X size={16} />
      </button>
    </dialog>
  );
}

export const textOf = (form: FormData, name: string): string => ((form.get(name) as string | null) ?? '').trim();

/** Closes when `onSubmit` succeeds; else shows why and keeps what was typed. */
export function FormDialog({
  submitLabel,
  onSubmit,
  children,
  ...dialog
}: DialogProps & { submitLabel: string; onSubmit: (form: FormData) => Promise<unknown> }): ReactNode {
  const submit = useMutation({ mutationFn: onSubmit, onSuccess: dialog.onClose });
  return (
    <Dialog {...dialog}>
      <form
        className="stack"
        onSubmit={(event) => {
          event.preventDefault();
          event.stopPropagation();
          submit.mutate(new FormData(event.currentTarget));
        }}
      >
        {children}
        <Problem error={submit.error} />
        <div className="row end">
          <button type="button" onClick={dialog.onClose}>
            Cancel
          </button>
          <button className="primary" disabled={submit.isPending}>
            {submitLabel}
          </button>
        </div>
      </form>
    </Dialog>
  );
}
