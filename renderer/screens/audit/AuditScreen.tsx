import { useMutation } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { Button, Select } from '../../components/controls.tsx';
import { counted } from '../../components/format.ts';
import { Screen } from '../../components/layout.tsx';
import { Empty, Loaded, Problem } from '../../components/states.tsx';
import { EventList, MOST_ROWS } from './EventList.tsx';
import { exportEvents } from './export.ts';

const KINDS = {
  '': 'All events',
  call: 'Tool calls',
  request: 'Requests',
  refusal: 'Refusals',
  'sign-in': 'Sign-ins',
  change: 'Changes',
  install: 'Installs',
  payment: 'Payments',
  webhook: 'Webhooks',
};
const hoursAgo = (hours: number): string => (hours ? new Date(Date.now() - hours * 3_600_000).toISOString() : '');

export function AuditScreen(): ReactNode {
  const [filter, setFilter] = useState<Record<string, string>>({});
  const set = (name: string, value: string): void => setFilter({ ...filter, [name]: value });
  const connections = useOperation('connections.list', {}).data ?? [];
  const query = useOperation('audit.events', { ...filter, limit: 1 });
  const save = useMutation({ mutationFn: (format: string) => exportEvents({ ...filter, format }) });
  return (
    <Screen
      title="Audit"
      description="Every call and change, as it happens."
      actions={
        <>
          <Button onClick={() => save.mutate('csv')}>Export CSV</Button>
          <Button onClick={() => save.mutate('jsonl')}>Export JSONL</Button>
        </>
      }
    >
      <div className="row">
        <input
          className="grow"
          type="search"
          aria-label="Search"
          placeholder="Search tools, clients, errors"
          onChange={(event) => set('q', event.target.value)}
        />
        <Select aria-label="Kind" options={KINDS} onChange={(event) => set('kind', event.target.value)} />
        <Select
          aria-label="Connection"
          options={{ '': 'All connections', ...Object.fromEntries(connections.map(({ name }) => [name, name])) }}
          defaultValue=""
          onChange={(event) => set('connection', event.target.value)}
        />
        <Select
          aria-label="Outcome"
          options={{ '': 'Any outcome', true: 'Succeeded', false: 'Failed' }}
          onChange={(event) => set('success', event.target.value)}
        />
        <Select
          aria-label="Period"
          options={{ 0: 'All time', 1: 'Last hour', 24: 'Last day', 168: 'Last week' }}
          onChange={(event) => set('from', hoursAgo(Number(event.target.value)))}
        />
      </div>
      <Problem error={save.error} />
      <Loaded query={query}>
        {({ total }) =>
          total === 0 ? (
            <Empty title="No events">Nothing on record matches.</Empty>
          ) : (
            <>
              <EventList filter={filter} total={total} />
              <small>
                {counted(total, 'event')}
                {total > MOST_ROWS && '; filter or export to reach the oldest'}
              </small>
            </>
          )
        }
      </Loaded>
    </Screen>
  );
}
