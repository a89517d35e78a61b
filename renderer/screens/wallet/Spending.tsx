import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { Badge, Card, Item } from '../../components/layout.tsx';
import { Empty, Loaded } from '../../components/states.tsx';

const TONES = { settled: 'good', pending: 'warn', unknown: 'warn', rejected: 'bad' } as const;

function Days({ days }: { days: { day: string; usd: string }[] }): ReactNode {
  const most = Math.max(...days.map(({ usd }) => Number(usd)));
  return days.map(({ day, usd }) => (
    <div className="row" key={day}>
      <span className="muted">{day}</span>
      <progress aria-label={`Spent on ${day}`} value={usd} max={most} />
      <span>${usd}</span>
    </div>
  ));
}

export function Spending(): ReactNode {
  return (
    <Card
      title="Payments"
      description="Spending by day (UTC), and the latest payments. Each counts, whatever its outcome."
    >
      <Loaded query={useOperation('wallet.payments', { limit: 50 })}>
        {({ payments, days }) => (
          <>
            {payments.length === 0 && <Empty title="No payments yet" />}
            <Days days={days.slice(-14)} />
            {payments.map(({ id, at, usd, amount, connection, tool, client, status, transaction, reason }) => (
              <Item
                key={id}
                title={`${usd ? `$${usd}` : `${amount} units`} to ${connection} for ${tool}`}
                description={[new Date(at).toLocaleString(), client, transaction, reason].filter(Boolean).join(' · ')}
                actions={<Badge tone={TONES[status]}>{status}</Badge>}
              />
            ))}
          </>
        )}
      </Loaded>
    </Card>
  );
}
