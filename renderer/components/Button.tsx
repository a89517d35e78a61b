import { LoaderCircle, type LucideIcon } from 'lucide-react';
import type { ComponentProps, ReactNode } from 'react';

export interface ButtonProps extends ComponentProps<'button'> {
  /** `danger` leads to a question; `destructive` is the answer that does the harm. */
  variant?: 'primary' | 'danger' | 'destructive' | 'quiet';
  icon?: LucideIcon;
  /** Takes no click, yet keeps the focus, which a disabled button would lose. */
  busy?: boolean;
}

/** One with an icon alone needs an `aria-label`, which also shows under the pointer. */
export function Button({ variant, icon: Icon, busy, onClick, children, ...props }: ButtonProps): ReactNode {
  return (
    <button
      type="button"
      className={[variant, !children && 'icon-only'].filter(Boolean).join(' ')}
      title={children ? undefined : props['aria-label']}
      aria-disabled={busy || undefined}
      onClick={busy ? (event) => event.preventDefault() : onClick}
      {...props}
    >
      {busy ? <LoaderCircle className="spinner" /> : Icon && <Icon />}
      {children}
    </button>
  );
}
