import { useQueries } from '@tanstack/react-query';
import { useVirtualizer } from '@tanstack/react-virtual';
import { useRef, useState, type ReactNode } from 'react';
import type { AuditEvent } from '../../../main/storage/audit/event.ts';
import { perform } from '../../api/transport.ts';
import { Dialog } from '../../components/Dialog.tsx';
import { formatDuration } from '../../components/format.ts';
import { Badge, Code, Facts } from '../../components/layout.tsx';
import { Problem } from '../../components/states.tsx';

const PAGE = 200;
const ROW_HEIGHT = 36;
/** Browsers cap an element's height at about 33 million pixels, less on a dense screen. */
export const MOST_ROWS = 400_000;
const clock = new Intl.DateTimeFormat(undefined, {
  month: 'short',
  day: 'numeric',
  hour: '2-digit',
  minute: '2-digit',
  second: '2-digit',
  hourCycle: 'h23',
});

function EventDetail({ event, onClose }: { event: AuditEvent; onClose: () => void }): ReactNode {
  return (
    <Dialog title={event.tool_name} onClose={onClose}>
      <Facts
        facts={{
          Outcome: event.success ? 'Succeeded' : 'Failed',
          Error: event.error_message,
          'Error code': event.error_code,
          Time: new Date(event.timestamp).toLocaleString(),
          Took: formatDuration(event.duration_ms),
          Kind: event.kind,
          Connection: event.tool_group,
          Client: event.user_subject,
          Transport: event.transport,
          Session: event.session_id,
        }}
      />
      {event.parameters !== undefined && <Code>{JSON.stringify(event.parameters, null, 2)}</Code>}
    </Dialog>
  );
}

/** Draws and loads only the rows in view. */
export function EventList({ filter, total }: { filter: Record<string, string>; total: number }): ReactNode {
  const scroller = useRef<HTMLDivElement>(null);
  const [opened, setOpened] = useState<AuditEvent>();
  const list = useVirtualizer({
    count: Math.min(total, MOST_ROWS),
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_HEIGHT,
    overscan: 10,
  });
  const rows = list.getVirtualItems();
  const numbers = [...new Set(rows.map(({ index }) => Math.floor(index / PAGE)))];
  const pages = useQueries({
    queries: numbers.map((page) => ({
      queryKey: ['audit', 'page', filter, page],
      queryFn: () => perform('audit.events', { ...filter, limit: PAGE, offset: page * PAGE }),
      gcTime: 10_000,
    })),
  });
  return (
    <>
      <Problem error={pages.find(({ error }) => error)?.error} />
      <div className="log" ref={scroller} role="region" aria-label="Events" tabIndex={0}>
        <div className="log-row log-head">
          <span>Time</span>
          <span>Tool or action</span>
          <span className="wide-only">Connection</span>
          <span>Client</span>
          <span className="wide-only">Took</span>
          <span>Outcome</span>
        </div>
        <div className="log-rows" style={{ height: list.getTotalSize() }}>
          {rows.map(({ index, start }) => {
            const event = pages[numbers.indexOf(Math.floor(index / PAGE))]?.data?.events[index % PAGE];
            return (
              <button key={index} className="log-row" style={{ top: start }} onClick={() => setOpened(event)}>
                {event ? (
                  <>
                    <span className="muted">{clock.format(new Date(event.timestamp))}</span>
                    <strong>{event.tool_name}</strong>
                    <span className="wide-only">{event.tool_group}</span>
                    <span>{event.user_subject}</span>
                    <span className="muted wide-only">{formatDuration(event.duration_ms)}</span>
                    <Badge tone={event.success ? 'good' : 'bad'}>{event.success ? 'OK' : 'Failed'}</Badge>
                  </>
                ) : (
                  <span className="muted">Loading…</span>
                )}
              </button>
            );
          })}
        </div>
      </div>
      {opened && <EventDetail event={opened} onClose={() => setOpened(undefined)} />}
    </>
  );
}
