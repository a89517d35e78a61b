import { useId, useState, type ReactNode } from 'react';

interface Choice<Value extends string> {
  label: string;
  /** Each value's words. */
  options: Partial<Record<Value, string>>;
  value: Value;
  onChange: (value: Value) => void;
}

const entriesOf = <Value extends string>(options: Choice<Value>['options']): [Value, string][] =>
  Object.entries(options) as [Value, string][];

/** Shows a choice at once, until the gateway reports what it saved or `save` fails. */
export function useEager<Value>(
  saved: Value,
  save: (value: Value) => Promise<unknown>,
): { value: Value; onChange: (value: Value) => void } {
  const [choice, setChoice] = useState<{ value: Value; over: Value }>();
  if (choice && choice.over !== saved) setChoice(undefined);
  return {
    value: choice ? choice.value : saved,
    onChange(value) {
      setChoice({ value, over: saved });
      save(value).catch(() => setChoice(undefined));
    },
  };
}

export function Switch({
  label,
  value,
  onChange,
}: {
  label: string;
  value: boolean;
  onChange: (value: boolean) => void;
}): ReactNode {
  return (
    <input
      type="checkbox"
      role="switch"
      aria-label={label}
      checked={value}
      onChange={(event) => onChange(event.target.checked)}
    />
  );
}

/** A few radio buttons, drawn as one control. */
export function Segmented<Value extends string>({ label, options, value, onChange }: Choice<Value>): ReactNode {
  const name = useId();
  return (
    <div className="segmented" role="radiogroup" aria-label={label}>
      {entriesOf(options).map(([option, words]) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          {words}
        </label>
      ))}
    </div>
  );
}

/** `children` is the chosen tab's panel. */
export function Tabs<Value extends string>({
  label,
  options,
  value,
  onChange,
  children,
}: Choice<Value> & { children: ReactNode }): ReactNode {
  const id = useId();
  const tabs = entriesOf(options);
  return (
    <>
      <div className="tabs" role="tablist" aria-label={label}>
        {tabs.map(([tab, words], index) => (
          <button
            key={tab}
            id={id + tab}
            type="button"
            role="tab"
            aria-selected={tab === value}
            aria-controls={id}
            tabIndex={tab === value ? 0 : -1}
            onClick={() => onChange(tab)}
            onKeyDown={({ key }) => {
              const target = { ArrowLeft: index - 1, ArrowRight: (index + 1) % tabs.length, Home: 0, End: -1 }[key];
              const [next] = (target !== undefined && tabs.at(target)) || [];
              if (next === undefined) return;
              onChange(next);
              document.getElementById(id + next)?.focus();
            }}
          >
            {words}
          </button>
        ))}
      </div>
      <div key={value} id={id} className="stack roomy" role="tabpanel" aria-labelledby={id + value}>
        {children}
      </div>
    </>
  );
}
