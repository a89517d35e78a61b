import { KeyRound, Plus } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { perform } from '../../api/transport.ts';
import { ActionButton, Button } from '../../components/controls.tsx';
import { Badge, Card, Screen } from '../../components/layout.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { Ago } from '../../components/time.tsx';
import { useAdding } from '../../shell/navigation.ts';
import { KeyOnce, NewKey } from './NewKey.tsx';
import { HolderItem } from './terms.tsx';

export function KeysScreen(): ReactNode {
  const query = useOperation('keys.list', {});
  const [creating, setCreating] = useAdding();
  const [plaintext, setPlaintext] = useState<string>();
  return (
    <Screen
      title="Keys"
      description="A key admits a script or a client over HTTP, within its scopes."
      actions={
        <Button variant="primary" icon={Plus} onClick={() => setCreating(true)}>
          New key
        </Button>
      }
    >
      <Loaded query={query}>
        {({ keys }) =>
          keys.length === 0 ? (
            <Empty icon={KeyRound} title="No keys yet">
              Make one for anything that speaks MCP over HTTP. The apps that you connect under Clients need none.
            </Empty>
          ) : (
            <Card>
              {keys.map((key) => (
                <HolderItem
                  key={key.id}
                  holder={key}
                  authType="apikey"
                  icon={KeyRound}
                  seen={key.last_used_at}
                  badges={key.expired && <Badge tone="bad">Expired</Badge>}
                  save={(terms) => perform('keys.update', { name: key.name, ...terms })}
                  remove={
                    <ActionButton
                      operation="keys.revoke"
                      input={{ name: key.name }}
                      variant="danger"
                      question={`Revoke ${key.name}?`}
                      confirm="Whatever uses this key loses access at once. This cannot be undone."
                    >
                      Revoke
                    </ActionButton>
                  }
                >
                  {key.expires_at && (
                    <>
                      {' '}
                      · {key.expired ? 'Expired' : 'Expires'} <Ago time={key.expires_at} />
                    </>
                  )}
                  {key.description && ` · ${key.description}`}
                </HolderItem>
              ))}
            </Card>
          )
        }
      </Loaded>
      {creating && <NewKey onMade={setPlaintext} onClose={() => setCreating(false)} />}
      {plaintext && !creating && <KeyOnce plaintext={plaintext} onClose={() => setPlaintext(undefined)} />}
    </Screen>
  );
}
