import { useState, type ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { Button, Checkbox } from '../../components/controls.tsx';

const FIXED: Record<string, string> = {
  'use:*': 'Use every connection',
  audit: 'Read the audit log',
  admin: 'Change keys and settings',
};

export function describeScope(scope: string): string {
  return Object.hasOwn(FIXED, scope)
    ? (FIXED[scope] as string)
    : scope.replace(/^use:/, 'Use ').replace(/^read:/, 'Only read ');
}

export function ScopePicker({
  scopes,
  onChange,
}: {
  scopes: string[];
  onChange: (scopes: string[]) => void;
}): ReactNode {
  const connections = useOperation('connections.list', {}).data ?? [];
  const [typed, setTyped] = useState('');
  const offered = new Set([
    'use:*',
    ...connections.flatMap(({ name }) => [`use:${name}`, `read:${name}`]),
    'audit',
    'admin',
    ...scopes,
  ]);
  const add = (scope: string): void => onChange([...new Set([...scopes, scope])]);
  return (
    <fieldset>
      <legend>Allowed to</legend>
      {[...offered].map((scope) => (
        <Checkbox
          key={scope}
          label={describeScope(scope)}
          checked={scopes.includes(scope)}
          onChange={(event) =>
            event.target.checked ? add(scope) : onChange(scopes.filter((other) => other !== scope))
          }
        />
      ))}
      <div className="row">
        <input
          className="grow"
          aria-label="Scope for single tools"
          placeholder="Single tools, such as use:github/list_*"
          value={typed}
          onChange={(event) => setTyped(event.target.value)}
        />
        <Button
          disabled={!typed.trim()}
          onClick={() => {
            add(typed.trim());
            setTyped('');
          }}
        >
          Add scope
        </Button>
      </div>
    </fieldset>
  );
}
