import { useState, type ReactNode } from 'react';
import type { ConnectionDraft } from '../../../main/storage/settings/draft.ts';
import { useOperation } from '../../api/hooks.ts';
import { perform } from '../../api/transport.ts';
import { Button, Field, Select, TextArea } from '../../components/controls.tsx';
import { FormDialog, textOf } from '../../components/Dialog.tsx';
import { Loaded } from '../../components/states.tsx';
import { useGoOnward } from '../../shell/navigation.ts';
import { linesOf, pairsOf } from './fields.ts';
import { readSnippet } from './snippet.ts';

const SOURCES = {
  url: 'A URL',
  preset: 'A known service',
  command: 'A local command',
  snippet: 'A config snippet',
  binary: 'A managed binary',
};
const METHODS = {
  '': 'Find out from the service',
  oauth: 'In the browser',
  device: 'With a device code',
  'client-credentials': 'With a client ID and secret',
  wallet: 'With a wallet',
  none: 'No sign-in',
};

function draftOf(form: FormData): ConnectionDraft {
  const text = (field: string): string | undefined => textOf(form, field) || undefined;
  const name = textOf(form, 'name');
  if (form.has('snippet')) return { ...readSnippet(textOf(form, 'snippet')), name };
  if (form.has('recipe')) return { name, recipe: text('recipe') };
  if (form.has('command'))
    return { name, command: text('command'), args: linesOf(form, 'args'), env: pairsOf(form, 'env', '=') };
  const clientSecret = text('clientSecret');
  const method = (text('method') ?? (clientSecret && form.has('preset') ? 'client-credentials' : undefined)) as
    Exclude<keyof typeof METHODS, ''> | undefined;
  const auth = { method, clientId: text('clientId'), scopes: text('scopes')?.split(/\s+/) };
  return {
    name,
    url: text('url') ?? text('preset'),
    headers: pairsOf(form, 'headers', ':'),
    ...(Object.values(auth).some(Boolean) && { auth }),
    ...(clientSecret && { authSecrets: { clientSecret } }),
  };
}

function ClientCredentials({ required }: { required?: boolean }): ReactNode {
  return (
    <div className="columns">
      <Field label="Client ID" name="clientId" required={required} />
      <Field label="Client secret" name="clientSecret" type="password" required={required} />
    </div>
  );
}

function UrlFields(): ReactNode {
  return (
    <>
      <Field label="URL" name="url" required placeholder="https://example.com/mcp" />
      <details>
        <summary>Headers and sign-in</summary>
        <div className="stack">
          <TextArea label="Headers, one a line" name="headers" placeholder="Authorization: Bearer …" />
          <Select label="Sign in" name="method" options={METHODS} />
          <Field label="Scopes" name="scopes" hint="Separated by spaces." />
          <ClientCredentials />
        </div>
      </details>
    </>
  );
}

function PresetFields(): ReactNode {
  const [chosen, setChosen] = useState<string>();
  return (
    <Loaded query={useOperation('presets.list', {})}>
      {(presets) => (
        <>
          <Select
            label="Service"
            name="preset"
            options={Object.fromEntries(presets.map(({ url, title }) => [url, title]))}
            onChange={(event) => setChosen(event.target.value)}
          />
          {(presets.find(({ url }) => url === chosen) ?? presets[0])?.method === 'client-credentials' && (
            <ClientCredentials required />
          )}
        </>
      )}
    </Loaded>
  );
}

function RecipeField(): ReactNode {
  return (
    <Loaded query={useOperation('binaries.list', {})}>
      {(binaries) => (
        <Select label="Recipe" name="recipe" options={Object.fromEntries(binaries.map(({ name }) => [name, name]))} />
      )}
    </Loaded>
  );
}

export function AddConnection({ variant }: { variant?: 'primary' }): ReactNode {
  const [source, setSource] = useState<string>();
  const goOnward = useGoOnward();
  const add = async (form: FormData): Promise<void> => {
    const { connection } = await perform('connections.add', draftOf(form));
    goOnward(`connections/${connection.name}`);
  };
  return (
    <>
      <Button variant={variant} onClick={() => setSource('url')}>
        Add connection
      </Button>
      {source && (
        <FormDialog title="Add a connection" submitLabel="Add" onSubmit={add} onClose={() => setSource(undefined)}>
          <Select label="From" options={SOURCES} value={source} onChange={(event) => setSource(event.target.value)} />
          <Field label="Name" name="name" required hint="Clients see its tools as NAME__tool." />
          {source === 'snippet' && (
            <TextArea label="Snippet" name="snippet" rows={8} required placeholder='{ "mcpServers": { … } }' />
          )}
          {source === 'binary' && <RecipeField />}
          {source === 'url' && <UrlFields />}
          {source === 'preset' && <PresetFields />}
          {source === 'command' && (
            <>
              <Field label="Command" name="command" required placeholder="npx" />
              <TextArea label="Arguments, one a line" name="args" />
              <TextArea label="Variables, one a line (optional)" name="env" placeholder="API_KEY=…" />
            </>
          )}
        </FormDialog>
      )}
    </>
  );
}
