import type { Command } from 'commander';
import type { SignInPrompt } from '../../auth/authenticator.ts';
import { presets } from '../../auth/presets.ts';
import type { ConnectionDraft } from '../../connections/draft.ts';
import { ask } from '../ask.ts';
import { collect, note, output, printTable, readSecret, type JsonOption } from '../terminal.ts';

export interface SignInOptions {
  auth?: NonNullable<ConnectionDraft['auth']>['method'];
  scope?: string[];
  clientId?: string;
  clientSecret?: string | true;
  clientMetadataUrl?: string;
}

export function addSignInOptions(command: Command): Command {
  return command
    .option('--auth <method>', 'auto, none, oauth, device, client-credentials, wallet or signup')
    .option('--scope <scope>', 'a scope to ask for; repeatable', collect)
    .option('--client-id <id>', 'a client that is already registered')
    .option('--client-secret [secret]', 'its secret; with no value, read from a prompt or stdin')
    .option('--client-metadata-url <url>', 'a client ID metadata document');
}

export async function signInDraft(options: SignInOptions): Promise<Partial<ConnectionDraft>> {
  const { auth: method, scope: scopes, clientId, clientMetadataUrl } = options;
  const clientSecret = options.clientSecret === true ? await readSecret('Client secret') : options.clientSecret;
  return {
    auth: { method, scopes, clientId, clientMetadataUrl },
    ...(clientSecret && { authSecrets: { clientSecret } }),
  };
}

function showPrompt(progress: unknown): void {
  const { url, userCode } = progress as SignInPrompt;
  note(`Sign in at ${url}${userCode ? ` with the code ${userCode}` : ''}`);
}

export function addSignInCommands(program: Command): void {
  program
    .command('login <name>')
    .description('sign in to a connection and wait')
    .option('--scope <scope>', 'a scope to ask for; repeatable', collect)
    .option('--json', 'print JSON')
    .action(async (name: string, options: JsonOption & SignInOptions) => {
      const view = await ask('connections.login', { name, scopes: options.scope }, { onProgress: showPrompt });
      output(options, view, () => note(`Signed in to ${name}.`));
    });
  program
    .command('logout <name>')
    .description('sign out, and revoke the grant where the provider can')
    .option('--json', 'print JSON')
    .action(async (name: string, options: JsonOption) => {
      output(options, await ask('connections.logout', { name }), () => note(`Signed out of ${name}.`));
    });
  program
    .command('presets')
    .description('list the services that `add` knows by name')
    .option('--json', 'print JSON')
    .action((options: JsonOption) => {
      const rows = presets.map(({ id, method, url }) => [id, method, url]);
      output(options, presets, () => printTable(['PRESET', 'METHOD', 'URL'], rows));
    });
  program.command('remote <url>').description('serve one service on stdio, in place of mcp-remote');
}
