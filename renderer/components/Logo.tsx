import type { ReactNode } from 'react';

export function Logo({ size }: { size: number }): ReactNode {
  return (
    <svg width={size} height={size} viewBox="0 0 96 96" aria-hidden>
      <rect width="96" height="96" rx="22" fill="var(--brand)" />
      <path
        d="M1 1h4v2h1V1h4v2h1V1h4v4l-1 1v9H2V6L1 5zM5 15V9.5a3 3 0 0 1 6 0V15z"
        transform="translate(16 16) scale(4)"
        fillRule="evenodd"
        fill="var(--on-brand)"
      />
    </svg>
  );
}
