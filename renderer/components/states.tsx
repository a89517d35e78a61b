import type { UseQueryResult } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { ErrorFields } from '../../main/protocol/errors.ts';
import { Failure } from '../api/transport.ts';

export function Problem({ error, children }: { error?: Error | ErrorFields | null; children?: ReactNode }): ReactNode {
  if (!error) return null;
  const fields = error instanceof Failure ? error.fields : error;
  return (
    <div className="notice bad row" role="alert">
      <div className="grow">
        {fields instanceof Error ? (
          fields.message
        ) : (
          <>
            <strong>{fields.error_description}</strong>
            <p>{fields.actionable_next_step}</p>
          </>
        )}
      </div>
      {children}
    </div>
  );
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <div className="empty">
      <strong>{title}</strong>
      {children}
    </div>
  );
}

/** Draws a query's loading and failed states, or its data. */
export function Loaded<Data>({
  query,
  children,
}: {
  query: UseQueryResult<Data>;
  children: (data: Data) => ReactNode;
}): ReactNode {
  if (query.isPending)
    return (
      <p className="loading" role="status">
        Loading…
      </p>
    );
  if (query.isError)
    return (
      <Problem error={query.error}>
        <button type="button" onClick={() => void query.refetch()}>
          Try again
        </button>
      </Problem>
    );
  return children(query.data);
}
