import type { Command } from 'commander';
import type { ClientId } from '../../clients/known-clients.ts';
import { GatehouseError, type ErrorFields } from '../../protocol/errors.ts';
import { ask } from '../ask.ts';
import { note, output, print, printTable, type JsonOption } from '../terminal.ts';

const { GATEHOUSE_PASSPHRASE, ...env } = process.env;

interface Check {
  name: string;
  ok: boolean;
  detail: string;
}

function check(name: string, fine: string, fault?: ErrorFields | string): Check {
  const detail = typeof fault === 'object' ? `${fault.error_description} ${fault.actionable_next_step}` : fault;
  return { name, ok: !detail, detail: detail ?? fine };
}

async function diagnose(): Promise<Check[]> {
  const { url, vault, auditProblem, connections } = await ask('gateway.status', {});
  const { clients } = await ask('clients.list', { env });
  const tried = await Promise.all(
    connections.filter(({ settings }) => settings.enabled).map(({ name }) => ask('connections.retry', { name })),
  );
  return [
    check('gateway', `listening at ${url}`),
    check(
      'vault',
      `open, under the ${vault.protection}`,
      vault.state === 'open' ? undefined : `${vault.problem ?? 'It is not open.'} ${vault.next ?? ''}`,
    ),
    check('audit log', 'writable', auditProblem),
    ...clients
      .filter(({ installed }) => installed)
      .map(({ id, connected, problem }) =>
        check(`client ${id}`, connected ? 'has our entry' : 'has no entry of ours', problem),
      ),
    ...tried.map(({ name, state, problem }) =>
      check(
        `connection ${name}`,
        state,
        problem ?? (state === 'needs-sign-in' ? `Run \`gatehouse login ${name}\`.` : undefined),
      ),
    ),
  ];
}

export function addClientCommands(program: Command): void {
  const group = program.command('clients').description('set up MCP clients');
  const command = (name: string, description: string, parent = group): Command =>
    parent.command(name).description(description).option('--json', 'print JSON');
  command('list', 'show the known clients').action(async (options: JsonOption) => {
    const listed = await ask('clients.list', { env });
    const rows = listed.clients.map(({ id, path, installed, connected, problem }) => [
      id,
      problem ? 'unreadable' : connected ? 'connected' : installed ? 'installed' : 'not found',
      path,
    ]);
    output(options, listed, () => printTable(['ID', 'STATE', 'FILE'], rows));
  });
  command('connect <id>', 'add Gatehouse to a client').action(async (id: ClientId, options: JsonOption) => {
    const done = await ask('clients.connect', { id, env });
    done.warnings.forEach(note);
    output(options, done, () => note(`Added Gatehouse to ${done.client.path}. Restart ${done.client.name}.`));
  });
  command('disconnect <id>', 'take Gatehouse out of a client').action(async (id: ClientId, options: JsonOption) => {
    const done = await ask('clients.disconnect', { id, env });
    output(options, done, () => note(`${done.client.path} has no entry of ours now.`));
  });
  command('import <id>', 'make connections from a client’s servers').action(
    async (id: ClientId, options: JsonOption) => {
      const done = await ask('clients.import', { id, env });
      for (const { name, reason } of done.skipped) note(`Skipped ${name}: ${reason}`);
      output(options, done, () => print(`Imported: ${done.imported.join(', ') || 'nothing'}`));
    },
  );
  command('doctor', 'check the set-up, and say how to mend it', program).action(async (options: JsonOption) => {
    const checks = await diagnose().catch((error: unknown) => [
      check('gateway', '', GatehouseError.from(error).fields),
    ]);
    output(options, { checks }, () =>
      checks.forEach(({ name, ok, detail }) => print(`${ok ? 'ok  ' : 'FAIL'} ${name}: ${detail}`)),
    );
    if (checks.some(({ ok }) => !ok)) process.exitCode = 1;
  });
}
