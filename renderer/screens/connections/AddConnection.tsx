import { useState, type ReactNode } from 'react';
import type { ConnectionDraft } from '../../../main/connections/draft.ts';
import { perform } from '../../api/transport.ts';
import { Button, Field, Select, TextArea } from '../../components/controls.tsx';
import { FormDialog, textOf } from '../../components/Dialog.tsx';
import { go } from '../../shell/navigation.ts';
import { linesOf, pairsOf } from './fields.ts';

const SOURCES = { url: 'A URL', command: 'A local command' };

function draftOf(source: string, form: FormData): ConnectionDraft {
  const name = textOf(form, 'name');
  if (source === 'command')
    return { name, command: textOf(form, 'command'), args: linesOf(form, 'args'), env: pairsOf(form, 'env', '=') };
  return { name, url: textOf(form, 'url'), headers: pairsOf(form, 'headers', ':') };
}

export function AddConnection({ variant }: { variant?: 'primary' }): ReactNode {
  const [source, setSource] = useState<string>();
  const add = async (form: FormData): Promise<void> => {
    const { connection } = await perform('connections.add', draftOf(source ?? 'url', form));
    go(`connections/${connection.name}`);
  };
  return (
    <>
      <Button variant={variant} onClick={() => setSource('url')}>
        Add connection
      </Button>
      {source && (
        <FormDialog title="Add a connection" submitLabel="Add" onSubmit={add} onClose={() => setSource(undefined)}>
          <Select label="From" options={SOURCES} value={source} onChange={(event) => setSource(event.target.value)} />
          {source !== 'snippet' && (
            <Field label="Name" name="name" required hint="Clients see its tools as NAME__tool." />
          )}
          {source === 'url' && (
            <>
              <Field label="URL" name="url" required placeholder="https://example.com/mcp" />
              <TextArea label="Headers, one a line (optional)" name="headers" placeholder="Authorization: Bearer …" />
            </>
          )}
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
