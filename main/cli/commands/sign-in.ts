import { readFileSync } from 'node:fs';
import type { Command } from 'commander';
import type { SignInPrompt } from '../../auth/authenticator.ts';
import type { ConnectionDraft } from '../../storage/settings/draft.ts';
import { ask } from '../ask.ts';
import { collect, note, output, printTable, readSecret, type JsonOption } from '../terminal.ts';

export interface SignInOptions {
  auth?: NonNullable<ConnectionDraft['auth']>['method'];
  scope?: string[];
  clientId?: string;
  clientSecret?: string | true;
  clientMetadataUrl?: string;
  redirectUri?: string;
  privateKeyFile?: string;
  idpTokenEndpoint?: string;
  idpClientId?: string;
  idTokenFile?: string;
}

export function addSignInOptions(command: Command): Command {
  return command
    .option('--auth <method>', 'auto, none, oauth, device, client-credentials, enterprise, wallet or signup')
    .option('--scope <scope>', 'a scope to ask for; repeatable', collect)
    .option('--client-id <id>', 'a client that is already registered')
    .option('--client-secret [secret]', 'its secret; with no value, read from a prompt or stdin')
    .option('--private-key-file <path>', 'its PEM key, in place of a secret')
    .option('--redirect-uri <uri>', 'the loopback URI that it is registered with')
    .option('--idp-token-endpoint <url>', 'enterprise: the identity provider’s token endpoint')
    .option('--idp-client-id <id>', 'enterprise: the client id there')
    .option('--id-token-file <path>', 'enterprise: your identity token')
    .option('--client-metadata-url <url>', 'a client ID metadata document');
}

export async function signInDraft(options: SignInOptions): Promise<Partial<ConnectionDraft>> {
  const {
    auth: method,
    scope: scopes,
    clientId,
    clientMetadataUrl,
    redirectUri,
    idpTokenEndpoint,
    idpClientId,
  } = options;
  const clientSecret = options.clientSecret === true ? await readSecret('Client secret') : options.clientSecret;
  const authSecrets = {
    ...(clientSecret && { clientSecret }),
    ...(options.privateKeyFile && { privateKey: readFileSync(options.privateKeyFile, 'utf8') }),
    ...(options.idTokenFile && { idToken: readFileSync(options.idTokenFile, 'utf8').trim() }),
  };
  return {
    auth: { method, scopes, clientId, clientMetadataUrl, redirectUri, idpTokenEndpoint, idpClientId },
    ...(Object.keys(authSecrets).length > 0 && { authSecrets }),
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
    .action(async (options: JsonOption) => {
      const presets = await ask('presets.list', {});
      const rows = presets.map(({ id, method, url }) => [id, method, url]);
      output(options, presets, () => printTable(['PRESET', 'METHOD', 'URL'], rows));
    });
  program.command('remote <url>').description('serve one service on stdio, in place of mcp-remote');
}
