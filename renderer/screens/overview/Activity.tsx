import type { ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { counted, formatDuration } from '../../components/format.ts';
import { Card } from '../../components/layout.tsx';
import { Empty, Loaded } from '../../components/states.tsx';

const MINUTE_MS = 60_000;

function CallsChart({ from }: { from: string }): ReactNode {
  const query = useOperation('audit.timeseries', {});
  const start = Math.floor(Date.parse(from) / MINUTE_MS);
  return (
    <Loaded query={query}>
      {({ points }) => {
        const peak = Math.max(1, ...points.map(({ count }) => count));
        return (
          <Card title="Calls a minute" actions={<small>Peak {peak.toLocaleString()}; errors in red</small>}>
            <svg
              className="chart"
              viewBox={`0 0 61 ${peak}`}
              preserveAspectRatio="none"
              role="img"
              aria-label={`Calls in the last hour, at most ${peak} a minute`}
            >
              {points.map(({ time, count, errors }) => {
                const x = Math.min(60, Date.parse(time) / MINUTE_MS - start);
                return (
                  <g key={time}>
                    <title>{`${new Date(time).toLocaleTimeString()}: ${counted(count, 'call')}, ${counted(errors, 'error')}`}</title>
                    <rect x={x} y={peak - count} width={0.75} height={count} />
                    <rect className="errors" x={x} y={peak - errors} width={0.75} height={errors} />
                  </g>
                );
              })}
            </svg>
            <div className="axis">
              <span>An hour ago</span>
              <span>Now</span>
            </div>
          </Card>
        );
      }}
    </Loaded>
  );
}

function Top({ title, by, from }: { title: string; by: string; from: string }): ReactNode {
  // Whole minutes, so that each call does not make a new query.
  const query = useOperation('audit.breakdown', { by, from: `${from.slice(0, 16)}:00Z` });
  return (
    <Card title={title}>
      <Loaded query={query}>
        {({ breakdown }) =>
          breakdown.slice(0, 5).map(({ key, count }) => (
            <div className="row" key={key}>
              <span className="grow">{key || 'Unknown'}</span>
              <span className="muted">{count.toLocaleString()}</span>
            </div>
          ))
        }
      </Loaded>
    </Card>
  );
}

export function Activity(): ReactNode {
  return (
    <Loaded query={useOperation('audit.dashboard', {})}>
      {({ stats, window_from: from }) => {
        if (stats.total === 0)
          return <Empty title="No calls in the last hour">Calls, errors and latency show here as clients work.</Empty>;
        const figures = {
          'Calls, last hour': stats.total.toLocaleString(),
          Errors: stats.errors.toLocaleString(),
          'Median time': formatDuration(stats.p50_duration_ms),
          '95th percentile': formatDuration(stats.p95_duration_ms),
        };
        return (
          <>
            <div className="figures">
              {Object.entries(figures).map(([label, value]) => (
                <div className="card" key={label}>
                  <span className="muted">{label}</span>
                  <strong>{value}</strong>
                </div>
              ))}
            </div>
            <CallsChart from={from} />
            <div className="columns">
              <Top title="Top tools" by="tool" from={from} />
              <Top title="Top clients" by="user" from={from} />
            </div>
          </>
        );
      }}
    </Loaded>
  );
}
