import type { ReactNode } from 'react';

export function App(): ReactNode {
  return (
    <main>
      <h1>Gatehouse</h1>
    </main>
  );
}
