import { Fragment, type ReactNode } from 'react';

interface Titled {
  title: string;
  description?: ReactNode;
  actions?: ReactNode;
  children?: ReactNode;
}

export function Screen({ title, description, actions, children }: Titled): ReactNode {
  return (
    <div className="screen">
      <header className="row">
        <div className="grow">
          <h1>{title}</h1>
          {description && <p className="muted">{description}</p>}
        </div>
        {actions}
      </header>
      {children}
    </div>
  );
}

export function Card({ title, description, actions, children }: Titled): ReactNode {
  return (
    <section className="card">
      <div className="row">
        <div className="grow">
          <h2>{title}</h2>
          {description && <p className="muted">{description}</p>}
        </div>
        {actions}
      </div>
      {children}
    </section>
  );
}

/** One line of a card's list. */
export function Item({
  title,
  description,
  actions,
  children,
}: Omit<Titled, 'title'> & { title: ReactNode }): ReactNode {
  return (
    <div className="item">
      <div className="row">
        <div className="grow">
          <strong>{title}</strong>
          {description && <p className="muted">{description}</p>}
        </div>
        {actions}
      </div>
      {children}
    </div>
  );
}

export function Badge({
  tone = 'neutral',
  children,
}: {
  tone?: 'neutral' | 'good' | 'warn' | 'bad';
  children: ReactNode;
}): ReactNode {
  return <span className={`badge ${tone}`}>{children}</span>;
}

/** Facts without a value are left out. */
export function Facts({ facts }: { facts: Record<string, ReactNode> }): ReactNode {
  return (
    <dl className="facts">
      {Object.entries(facts).map(
        ([label, value]) =>
          value !== undefined &&
          value !== '' && (
            <Fragment key={label}>
              <dt>{label}</dt>
              <dd>{value}</dd>
            </Fragment>
          ),
      )}
    </dl>
  );
}

export function Code({ children }: { children: ReactNode }): ReactNode {
  return <pre tabIndex={0}>{children}</pre>;
}
