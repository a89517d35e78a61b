import { useState, type ReactNode } from 'react';
import { useOperation } from '../../api/hooks.ts';
import { perform } from '../../api/transport.ts';
import { ActionButton, Button, CopyButton, Field, Select } from '../../components/controls.tsx';
import { Dialog, FormDialog, textOf } from '../../components/Dialog.tsx';
import { formatTime } from '../../components/format.ts';
import { Card, Code, Item, Screen } from '../../components/layout.tsx';
import { Empty, Loaded } from '../../components/states.tsx';
import { EditAccess } from './EditAccess.tsx';
import { describeScope, ScopePicker } from './ScopePicker.tsx';

const DAY_MS = 86_400_000;

function NewKey({ onMade, onClose }: { onMade: (plaintext: string) => void; onClose: () => void }): ReactNode {
  const [scopes, setScopes] = useState(['use:*']);
  const create = async (form: FormData): Promise<void> => {
    if (scopes.length === 0) throw new Error('Choose at least one thing that the key may do.');
    const days = Number(form.get('days'));
    const expires_at = days ? new Date(Date.now() + days * DAY_MS).toISOString() : undefined;
    onMade((await perform('keys.create', { name: textOf(form, 'name'), scopes, expires_at })).plaintext);
  };
  return (
    <FormDialog title="New key" submitLabel="Create key" onSubmit={create} onClose={onClose}>
      <div className="columns">
        <Field label="Name" name="name" required />
        <Select
          label="Expires"
          name="days"
          options={{ 0: 'Never', 7: 'In 7 days', 30: 'In 30 days', 365: 'In a year' }}
        />
      </div>
      <ScopePicker scopes={scopes} onChange={setScopes} />
    </FormDialog>
  );
}

function KeyOnce({ plaintext, onClose }: { plaintext: string; onClose: () => void }): ReactNode {
  const url = `http://127.0.0.1:${useOperation('gateway.status', {}).data?.port}/mcp`;
  const snippets = {
    Key: plaintext,
    'Client config': JSON.stringify(
      { mcpServers: { gatehouse: { type: 'http', url, headers: { Authorization: `Bearer ${plaintext}` } } } },
      null,
      2,
    ),
    'Claude Code': `claude mcp add --transport http gatehouse ${url} --header "Authorization: Bearer ${plaintext}"`,
  };
  return (
    <Dialog title="Your new key" onClose={onClose}>
      <p className="notice warn">Copy it now. It is not shown again.</p>
      {Object.entries(snippets).map(([title, text]) => (
        <Item key={title} title={title} actions={<CopyButton text={text} />}>
          <Code>{text}</Code>
        </Item>
      ))}
    </Dialog>
  );
}

export function KeysScreen(): ReactNode {
  const query = useOperation('keys.list', {});
  const [creating, setCreating] = useState(false);
  const [plaintext, setPlaintext] = useState<string>();
  return (
    <Screen
      title="Keys"
      description="A key admits a client over HTTP, within its scopes."
      actions={
        <Button variant="primary" onClick={() => setCreating(true)}>
          New key
        </Button>
      }
    >
      <Loaded query={query}>
        {({ keys }) =>
          keys.length === 0 ? (
            <Empty title="No keys yet">Clients that you connect under Clients need none.</Empty>
          ) : (
            <Card title="Your keys">
              {keys.map((key) => (
                <Item
                  key={key.id}
                  title={key.name}
                  description={[
                    key.scopes.map(describeScope).join(', '),
                    key.last_used_at ? `last used ${formatTime(key.last_used_at)}` : 'never used',
                    key.expires_at && `valid until ${formatTime(key.expires_at)}`,
                  ]
                    .filter(Boolean)
                    .join(' · ')}
                  actions={
                    <>
                      <EditAccess holder={key} save={(terms) => perform('keys.update', { name: key.name, ...terms })} />
                      <ActionButton
                        operation="keys.revoke"
                        input={{ name: key.name }}
                        variant="danger"
                        confirm={`Whatever uses ${key.name} loses access at once.`}
                      >
                        Revoke
                      </ActionButton>
                    </>
                  }
                />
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
