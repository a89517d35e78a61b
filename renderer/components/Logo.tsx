import type { ReactNode } from 'react';

export function Logo({ size }: { size: number }): ReactNode {
  return (
    <svg width={size} height={size} viewBox="0 0 96 96" aria-hidden>
      <rect width="96" height="96" rx="22" fill="var(--brand)" />
      <path d="M22 22h13v8h7v-8h12v8h7v-8h13v52H58V55a10 10 0 0 0-20 0v19H22z" fill="var(--on-brand)" />
    </svg>
  );
}
