import { useState, type ComponentProps, type ReactNode } from 'react';
import { useAction, useOperation } from '../../api/hooks.ts';
import { ActionButton, Button, Checkbox, Select } from '../../components/controls.tsx';
import { Badge, Card, Code, Item } from '../../components/layout.tsx';
import { Empty, Loaded, Problem } from '../../components/states.tsx';
import { TryTool } from './TryTool.tsx';

const POLICIES = { allow: 'Allow', ask: 'Ask first', off: 'Off' };

export function Tools({ connection }: { connection: string }): ReactNode {
  const policies = useOperation('policies.list', { connection });
  const callable = useOperation('tools.list', { connection }).data?.tools ?? [];
  const setPolicy = useAction('policies.set');
  const hold = useAction('policies.hold');
  const [search, setSearch] = useState('');
  const [trying, setTrying] = useState<Pick<ComponentProps<typeof TryTool>, 'tool' | 'schema'>>();
  return (
    <Card
      title="Tools"
      actions={
        <input
          type="search"
          aria-label="Find a tool"
          placeholder="Find a tool"
          onChange={(event) => setSearch(event.target.value.toLowerCase())}
        />
      }
    >
      <Problem error={setPolicy.error ?? hold.error} />
      <Loaded query={policies}>
        {({ tools, hold_changes }) =>
          tools.length === 0 ? (
            <Empty title="No tools yet">They appear once the service is connected.</Empty>
          ) : (
            <>
              <Checkbox
                label="Hold a changed tool until I approve it"
                checked={hold_changes}
                onChange={(event) => hold.mutate({ connection, hold: event.target.checked })}
              />
              {tools
                .filter(({ name }) => name.toLowerCase().includes(search))
                .map(({ name, policy, held, change }) => {
                  const definition = callable.find(({ tool }) => tool === name);
                  return (
                    <Item
                      key={name}
                      title={name}
                      description={definition?.description}
                      actions={
                        <>
                          {definition?.read_only && <Badge>Read-only</Badge>}
                          {(held || change) && <Badge tone="warn">{held ? 'Held' : 'Changed'}</Badge>}
                          <Select
                            aria-label={`Policy for ${name}`}
                            options={POLICIES}
                            value={policy}
                            onChange={(event) =>
                              setPolicy.mutate({
                                connection,
                                tool: name,
                                policy: event.target.value as keyof typeof POLICIES,
                              })
                            }
                          />
                          <Button
                            aria-label={`Try ${name}`}
                            disabled={!definition}
                            onClick={() => setTrying({ tool: name, schema: definition?.input_schema })}
                          >
                            Try
                          </Button>
                        </>
                      }
                    >
                      {change && (
                        <Code>
                          {change.diff.map(({ sign, text }, index) => (
                            <div key={index} className={sign === '+' ? 'good' : sign === '-' ? 'bad' : undefined}>
                              {sign} {text}
                            </div>
                          ))}
                        </Code>
                      )}
                      {(held || change) && (
                        <div>
                          <ActionButton operation="policies.approve" input={{ connection, tool: name }}>
                            Approve change
                          </ActionButton>
                        </div>
                      )}
                    </Item>
                  );
                })}
            </>
          )
        }
      </Loaded>
      {trying && <TryTool connection={connection} {...trying} onClose={() => setTrying(undefined)} />}
    </Card>
  );
}
