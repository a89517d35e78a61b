import { useMutation, useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { DesktopApi } from '../../../main/protocol/desktop-api.ts';
import type { Preferences } from '../../../main/storage/settings.ts';
import { useAction, useOperation } from '../../api/hooks.ts';
import { desktop, unwrap } from '../../api/transport.ts';
import { Button, Checkbox, Field, Select } from '../../components/controls.tsx';
import { textOf } from '../../components/Dialog.tsx';
import { Card, Screen } from '../../components/layout.tsx';
import { Loaded, Problem } from '../../components/states.tsx';
import { Diagnostics } from './Diagnostics.tsx';

function StartAtLogin({ api }: { api: DesktopApi }): ReactNode {
  const query = useQuery({ queryKey: ['desktop'], queryFn: () => api.preferences().then(unwrap) });
  const change = useMutation({
    mutationFn: (startAtLogin: boolean) => api.preferences({ startAtLogin }).then(unwrap),
    onSettled: () => query.refetch(),
  });
  return (
    <>
      <Checkbox
        label="Start at login"
        checked={query.data?.startAtLogin ?? false}
        onChange={(event) => change.mutate(event.target.checked)}
      />
      <Problem error={change.error ?? query.error} />
    </>
  );
}

function GatewayForm({ settings: { port, proxy, retention } }: { settings: Preferences }): ReactNode {
  const update = useAction('settings.update');
  const save = (form: FormData): void => {
    const text = (name: string): string | undefined => textOf(form, name) || undefined;
    const typed = { url: text('url'), bypass: text('bypass'), caFile: text('caFile') };
    update.mutate({
      retention: { days: Number(text('days')), megabytes: Number(text('megabytes')) },
      ...(text('port') && { port: Number(text('port')) }),
      ...((typed.url !== proxy.url || typed.bypass !== proxy.bypass || typed.caFile !== proxy.caFile) && {
        proxy: typed,
      }),
    });
  };
  return (
    <Card title="Network and retention">
      <form
        className="stack"
        onChange={update.reset}
        onSubmit={(event) => {
          event.preventDefault();
          save(new FormData(event.currentTarget));
        }}
      >
        <div className="columns">
          <Field
            label="Port"
            name="port"
            type="number"
            min={1}
            max={65_535}
            placeholder="27183"
            defaultValue={port}
            hint="Applies at the next start."
          />
          <Field
            label="Proxy"
            name="url"
            defaultValue={proxy.url}
            placeholder="http://proxy:8080"
            hint="Blank follows HTTPS_PROXY."
          />
          <Field label="Hosts without proxy" name="bypass" defaultValue={proxy.bypass} hint="Separated by commas." />
          <Field label="Extra certificates" name="caFile" defaultValue={proxy.caFile} hint="The path of a PEM file." />
          <Field
            label="Days of audit log to keep"
            name="days"
            type="number"
            min={1}
            required
            defaultValue={retention.days}
          />
          <Field
            label="Largest audit log, in MB"
            name="megabytes"
            type="number"
            min={1}
            required
            defaultValue={retention.megabytes}
          />
        </div>
        <Problem error={update.error} />
        <div className="row end">
          <span role="status" className="muted">
            {update.isSuccess && 'Saved'}
          </span>
          <Button type="submit" variant="primary">
            Save
          </Button>
        </div>
      </form>
    </Card>
  );
}

export function SettingsScreen(): ReactNode {
  const query = useOperation('settings.get', {});
  const update = useAction('settings.update');
  return (
    <Screen title="Settings">
      <Loaded query={query}>
        {(settings) => (
          <>
            <Card
              title="Appearance"
              actions={
                <Select
                  aria-label="Theme"
                  value={settings.theme}
                  options={{ system: 'Follow the system', light: 'Light', dark: 'Dark' }}
                  onChange={(event) => update.mutate({ theme: event.target.value as Preferences['theme'] })}
                />
              }
            >
              <Problem error={update.error} />
            </Card>
            {desktop && (
              <Card title="App" actions={<Button onClick={() => desktop?.quit()}>Quit Gatehouse</Button>}>
                <StartAtLogin api={desktop} />
              </Card>
            )}
            <GatewayForm settings={settings} />
          </>
        )}
      </Loaded>
      <Diagnostics />
    </Screen>
  );
}
