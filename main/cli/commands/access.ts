import { Argument, type Command } from 'commander';
import type { OperationInput } from '../../operations/table.ts';
import { GatehouseError } from '../../protocol/errors.ts';
import { ask } from '../ask.ts';
import { collect, note, output, print, printTable, readSecret, type JsonOption } from '../terminal.ts';

type Allowance = Omit<OperationInput<'keys.update'>, 'name'>;
type AllowanceOptions = JsonOption & { scope?: string[]; rateLimit?: string; compact?: boolean };

const UNITS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800, y: 31_536_000 };

function seconds(text: string): number {
  const [, count, unit = ''] = /^(\d{0,5})([a-z])$/.exec(text) ?? [];
  const total = Number(count || 1) * (UNITS[unit] ?? 0);
  if (total > 0) return total;
  throw new GatehouseError('invalid_input', `${text} is not a length of time.`, {
    next: 'Write it as 90s, 12h or 30d.',
  });
}

function rateLimit(text: string): Allowance['rate_limit'] {
  if (text === 'off') return null;
  const [, requests, window] = /^(\d+)\/(.+)$/.exec(text) ?? [];
  if (window) return { requests: Number(requests), seconds: seconds(window) };
  throw new GatehouseError('invalid_input', `${text} is not a rate limit.`, { next: 'Write it as 60/1m, or off.' });
}

function allowance({ scope, rateLimit: limit, compact }: AllowanceOptions): Allowance {
  return { scopes: scope, rate_limit: limit === undefined ? undefined : rateLimit(limit), compact_tools: compact };
}

function leaf(parent: Command, usage: string, description: string): Command {
  return parent.command(usage).description(description).option('--json', 'print JSON');
}

function withAllowance(command: Command): Command {
  return command
    .option('--scope <scope>', 'use:NAME, use:NAME/TOOL, read:NAME, audit or admin; repeatable', collect)
    .option('--rate-limit <limit>', 'such as 60/1m, or off')
    .option('--compact', 'offer just a search tool and a call tool')
    .option('--no-compact', 'offer every tool');
}

function done(options: JsonOption, message: string): void {
  output(options, { ok: true }, () => note(message));
}

function addKeyCommands(keys: Command): void {
  withAllowance(leaf(keys, 'create <name>', 'make a key and show it once'))
    .option('--expires <time>', 'such as 30d')
    .option('--description <text>', 'what the key is for')
    .action(async (name: string, options: AllowanceOptions & { expires?: string; description?: string }) => {
      const { expires, description } = options;
      const expires_at =
        expires === undefined ? undefined : new Date(Date.now() + seconds(expires) * 1000).toISOString();
      const { rate_limit, ...rest } = allowance(options);
      const made = await ask('keys.create', {
        name,
        description,
        expires_at,
        ...rest,
        rate_limit: rate_limit ?? undefined,
      });
      output(options, made, () => {
        print(made.plaintext);
        note(`Copy it now: it is not shown again. Scopes: ${made.key.scopes.join(' ')}`);
      });
    });
  leaf(keys, 'list', 'list the keys').action(async (options: JsonOption) => {
    const list = await ask('keys.list', {});
    const rows = list.keys.map((key) => [
      key.name,
      key.expires_at ?? 'never',
      key.last_used_at ?? 'never',
      key.scopes.join(' '),
    ]);
    output(options, list, () => printTable(['NAME', 'EXPIRES', 'LAST USED', 'SCOPES'], rows));
  });
  withAllowance(leaf(keys, 'set <name>', 'change a key’s scopes or limit')).action(
    async (name: string, options: AllowanceOptions) => {
      output(options, await ask('keys.update', { name, ...allowance(options) }), () => note(`Changed ${name}.`));
    },
  );
  leaf(keys, 'revoke <name>', 'revoke a key at once').action(async (name: string, options: JsonOption) => {
    await ask('keys.revoke', { name });
    done(options, `Revoked ${name}.`);
  });
}

function addClientCommands(access: Command): void {
  leaf(access, 'list', 'list the clients').action(async (options: JsonOption) => {
    const list = await ask('access.clients', {});
    const rows = list.clients.map(({ id, name, last_seen_at = 'never', scopes }) => [
      id,
      name,
      last_seen_at,
      scopes.join(' '),
    ]);
    output(options, list, () => printTable(['ID', 'NAME', 'LAST SEEN', 'SCOPES'], rows));
  });
  withAllowance(leaf(access, 'set <id>', 'change a client’s scopes or limit')).action(
    async (id: string, options: AllowanceOptions) => {
      output(options, await ask('access.updateClient', { id, ...allowance(options) }), () => note(`Changed ${id}.`));
    },
  );
  leaf(access, 'remove <id>', 'unpair an OAuth client, or reset a bridge client').action(
    async (id: string, options: JsonOption) => {
      await ask('access.removeClient', { id });
      done(options, `Removed ${id}.`);
    },
  );
}

function addPolicyCommands(policies: Command): void {
  leaf(policies, 'list <connection>', 'show policies and changed definitions').action(
    async (connection: string, options: JsonOption) => {
      const list = await ask('policies.list', { connection });
      output(options, list, () => {
        printTable(
          ['TOOL', 'POLICY'],
          list.tools.map(({ name, policy, held }) => [name, held ? 'held' : policy]),
        );
        for (const { name, change } of list.tools) {
          if (change)
            print(
              [`\n${name} changed at ${change.at}:`, ...change.diff.map(({ sign, text }) => sign + text)].join('\n'),
            );
        }
      });
    },
  );
  leaf(policies, 'set <connection> <tool>', 'allow a tool, ask before each call, or turn it off')
    .addArgument(new Argument('<policy>').choices(['allow', 'ask', 'off']))
    .action(async (connection: string, tool: string, policy: 'allow' | 'ask' | 'off', options: JsonOption) => {
      const { listed } = await ask('policies.set', { connection, tool, policy });
      done(options, `${tool}: ${policy}.${listed ? '' : ` ${connection} lists no such tool now: check the spelling.`}`);
    });
  leaf(policies, 'hold <connection>', 'hold changed tools until they are approved')
    .option('--off', 'stop holding them')
    .action(async (connection: string, options: JsonOption & { off?: boolean }) => {
      await ask('policies.hold', { connection, hold: !options.off });
      done(options, `Changed tools of ${connection} are ${options.off ? 'not held' : 'held'}.`);
    });
  leaf(policies, 'approve <connection> <tool>', 'accept a changed definition').action(
    async (connection: string, tool: string, options: JsonOption) => {
      await ask('policies.approve', { connection, tool });
      done(options, `Approved the change to ${tool}.`);
    },
  );
}

function addOidcCommands(oidc: Command): void {
  type Options = JsonOption & {
    clientId: string;
    subject: string[];
    audience?: string;
    scope?: string[];
    secret?: boolean;
  };
  leaf(oidc, 'set <issuer>', 'let listed subjects of this issuer in')
    .requiredOption('--client-id <id>', 'our client id at the issuer')
    .requiredOption('--subject <sub>', 'a subject to let in; repeatable', collect)
    .option('--audience <audience>', 'also accept JWTs for this audience')
    .option('--scope <scope>', 'what they may do (default: use:* and admin); repeatable', collect)
    .option('--secret', 'read a client secret from a prompt or stdin')
    .action(async (issuer: string, options: Options) => {
      const { clientId: client_id, subject: subjects, audience, scope: scopes } = options;
      const client_secret = options.secret ? await readSecret('Client secret') : undefined;
      await ask('oidc.set', { issuer, client_id, subjects, audience, scopes, client_secret });
      done(options, 'Saved. People sign in at /portal/auth/login.');
    });
  leaf(oidc, 'show', 'show the issuer and our redirect URI').action(async (options: JsonOption) => {
    const shown = await ask('oidc.get', {});
    output(options, shown, () =>
      print(`Issuer: ${shown.settings?.issuer ?? 'none'}\nRedirect URI: ${shown.redirect_uri}`),
    );
  });
  leaf(oidc, 'remove', 'stop trusting the issuer').action(async (options: JsonOption) => {
    await ask('oidc.remove', {});
    done(options, 'Removed the issuer.');
  });
}

export function addAccessCommands(program: Command): void {
  leaf(program, 'portal', 'open the UI in a browser, by a one-time link')
    .option('--no-open', 'only print the link')
    .action(async (options: JsonOption & { open: boolean }) => {
      const link = await ask('portal.link', { open: options.open });
      output(options, link, () => {
        print(link.url);
        note(link.opened ? 'Opened in your browser.' : 'Open this link within 10 minutes. It works once.');
      });
    });
  addKeyCommands(program.command('keys').description('manage the keys that admit clients over HTTP'));
  addClientCommands(program.command('access').description('set what bridge and OAuth clients may do'));
  addPolicyCommands(program.command('policy').description('allow, ask about, turn off or hold tools'));
  addOidcCommands(program.command('oidc').description('sign in to the portal through an OIDC issuer'));
}
