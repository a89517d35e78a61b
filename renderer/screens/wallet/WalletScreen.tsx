import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { Screen } from '../../components/layout.tsx';
import { Loaded } from '../../components/states.tsx';
import { Budgets } from './Budgets.tsx';
import { Spending } from './Spending.tsx';
import { Wallets } from './Wallets.tsx';
import { Webhooks } from './Webhooks.tsx';

export function WalletScreen(): ReactNode {
  return (
    <Screen title="Wallet" description="Money moves only when you confirm, or within a budget that you set.">
      <Loaded query={useOperation('wallet.list', {})}>
        {({ wallets, budgets }) => (
          <>
            <Wallets wallets={wallets} />
            <Budgets budgets={budgets} />
          </>
        )}
      </Loaded>
      <Spending />
      <Webhooks />
    </Screen>
  );
}
