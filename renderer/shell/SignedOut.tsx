import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import { request } from '../api/transport.ts';
import { Copyable } from '../components/controls.tsx';
import { Logo } from '../components/Logo.tsx';

export function SignedOut(): ReactNode {
  const options = useQuery({
    queryKey: ['portal', 'options'],
    queryFn: async () => (await (await request('/portal/auth/options')).json()) as { oidc: boolean },
  });
  return (
    <main className="signed-out stack">
      <Logo size={48} />
      <h1>Sign in to Gatehouse</h1>
      <p className="muted">Run this on the computer that Gatehouse runs on. It opens a link that signs you in.</p>
      <Copyable text="gatehouse portal" />
      {options.data?.oidc && (
        <a className="button primary" href="/portal/auth/login">
          Use single sign-on
        </a>
      )}
    </main>
  );
}
