import { useQuery } from '@tanstack/react-query';
import { FolderGit2 } from 'lucide-react';
import { useState, type ReactNode } from 'react';
import { useAction } from '../../api/hooks.ts';
import { desktop, perform } from '../../api/transport.ts';
import { ActionButton, Button, Field } from '../../components/controls.tsx';
import { FormDialog, textOf } from '../../components/Dialog.tsx';
import { Badge, Item } from '../../components/layout.tsx';
import { Problem } from '../../components/states.tsx';

const INDEXING_POLL_MS = 2000;

function Repo({ name, root, live }: { name: string; root: string; live: boolean }): ReactNode {
  // Asking would start a stopped daemon. A running one does not announce the end of indexing.
  const { data, error } = useQuery({
    queryKey: ['binaries', 'binaries.index', { name, root }],
    queryFn: () => perform('binaries.index', { name, root }),
    enabled: live,
    refetchInterval: ({ state }) => state.status === 'success' && state.data?.indexing === true && INDEXING_POLL_MS,
  });
  const actions = (
    <>
      {live && data && <Badge tone={data.indexing ? 'warn' : 'good'}>{data.indexing ? 'Indexing' : 'Ready'}</Badge>}
      <ActionButton operation="binaries.mount" input={{ name, root, rebuild: true }}>
        Rebuild
      </ActionButton>
      <ActionButton operation="binaries.forget" input={{ name, root }}>
        Forget
      </ActionButton>
    </>
  );
  return (
    <Item icon={FolderGit2} title={root} actions={actions}>
      <Problem error={error} />
    </Item>
  );
}

export function Repos({ name, roots, live }: { name: string; roots: string[]; live: boolean }): ReactNode {
  const mount = useAction('binaries.mount');
  const [folder, setFolder] = useState<string>();
  const choose = async (): Promise<void> => setFolder(desktop ? await desktop.chooseFolder() : '');
  return (
    <>
      <Item
        title="Repos"
        description="Each client works in its own folder. Mount one to index it ahead of time."
        actions={<Button onClick={() => void choose()}>Mount a repo</Button>}
      />
      {roots.map((root) => (
        <Repo key={root} name={name} root={root} live={live} />
      ))}
      {folder !== undefined && (
        <FormDialog
          title="Mount a repo"
          submitLabel="Mount"
          onClose={() => setFolder(undefined)}
          onSubmit={(form) => mount.mutateAsync({ name, root: textOf(form, 'root') })}
        >
          <Field label="Folder" name="root" hint="Its full path." defaultValue={folder} required />
        </FormDialog>
      )}
    </>
  );
}
