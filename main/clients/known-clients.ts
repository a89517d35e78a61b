import { existsSync, readdirSync } from 'node:fs';
import { homedir } from 'node:os';
import { posix, win32 } from 'node:path';

export const CLIENT_IDS = [
  'claude-desktop',
  'claude-code',
  'cursor',
  'vscode',
  'windsurf',
  'opencode',
  'codex',
  'gemini',
  'zed',
  'cline',
] as const;

export type ClientId = (typeof CLIENT_IDS)[number];

export interface Launcher {
  command: string;
  args: string[];
  env: Record<string, string>;
}

export interface KnownClient {
  id: ClientId;
  name: string;
  /** The first of its possible files that exists, or else the usual one. */
  path: string;
  /** The member that holds its servers. */
  section: string;
  /** Its syntax for a variable: the group `name`, and perhaps `fallback`. */
  variable?: RegExp;
  entry: (launcher: Launcher) => object;
}

const EDITOR_VARIABLE = /\$\{(?:env:(?<name>\w+)|userHome)\}/g;
const plain = (launcher: Launcher): object => launcher;
const typed = (launcher: Launcher): object => ({ type: 'stdio', ...launcher });

export function knownClients(env: NodeJS.ProcessEnv, platform: NodeJS.Platform): KnownClient[] {
  const windows = platform === 'win32';
  const join = (...parts: string[]): string => (windows ? win32 : posix).join(...parts);
  const home = (windows ? env.USERPROFILE : env.HOME) || homedir();
  const xdg = env.XDG_CONFIG_HOME || join(home, '.config');
  const app = windows
    ? env.APPDATA || join(home, 'AppData', 'Roaming')
    : platform === 'darwin'
      ? join(home, 'Library', 'Application Support')
      : xdg;
  // The Store build of Claude Desktop reads only its own copy.
  const packages = join(env.LOCALAPPDATA ?? home, 'Packages');
  const store =
    windows && existsSync(packages) ? readdirSync(packages).find((name) => name.startsWith('Claude_')) : undefined;
  const claude = store ? join(packages, store, 'LocalCache', 'Roaming') : app;
  const zed = windows
    ? join(app, 'Zed')
    : join(platform === 'darwin' ? join(home, '.config') : env.FLATPAK_XDG_CONFIG_HOME || xdg, 'zed');
  const cline = join('settings', 'cline_mcp_settings.json');

  const table: Record<ClientId, Partial<KnownClient> & { name: string; paths: [string, ...string[]] }> = {
    'claude-desktop': {
      name: 'Claude Desktop',
      paths: [
        join(claude, 'Claude', 'claude_desktop_config.json'),
        join(claude, 'claude', 'claude_desktop_config.json'),
      ],
    },
    'claude-code': {
      name: 'Claude Code',
      paths: [join(env.CLAUDE_CONFIG_DIR || home, '.claude.json')],
      entry: typed,
      variable: /\$\{(?<name>\w+)(?::-(?<fallback>[^}]*))?\}/g,
    },
    cursor: { name: 'Cursor', paths: [join(home, '.cursor', 'mcp.json')], entry: typed, variable: EDITOR_VARIABLE },
    vscode: {
      name: 'VS Code',
      paths: [join(app, 'Code', 'User', 'mcp.json'), join(app, 'Code - Insiders', 'User', 'mcp.json')],
      section: 'servers',
      entry: typed,
      variable: EDITOR_VARIABLE,
    },
    windsurf: {
      name: 'Windsurf',
      paths: [join(home, '.codeium', 'windsurf', 'mcp_config.json')],
      variable: EDITOR_VARIABLE,
    },
    opencode: {
      name: 'OpenCode',
      paths: [join(xdg, 'opencode', 'opencode.json'), join(xdg, 'opencode', 'opencode.jsonc')],
      section: 'mcp',
      variable: /\{env:(?<name>\w+)\}/g,
      entry: ({ command, args, env: environment }) => ({ type: 'local', command: [command, ...args], environment }),
    },
    codex: {
      name: 'Codex CLI',
      paths: [join(env.CODEX_HOME || join(home, '.codex'), 'config.toml')],
      section: 'mcp_servers',
    },
    gemini: {
      name: 'Gemini CLI',
      paths: [join(env.GEMINI_CLI_HOME || home, '.gemini', 'settings.json')],
      variable: /\$\{?(?<name>(?<=\{)\w+(?=\})|(?<!\{)\w+)\}?/g,
    },
    zed: { name: 'Zed', paths: [join(zed, 'settings.json')], section: 'context_servers' },
    cline: {
      name: 'Cline',
      paths: env.CLINE_MCP_SETTINGS_PATH
        ? [env.CLINE_MCP_SETTINGS_PATH]
        : [
            join(env.CLINE_DATA_DIR || join(env.CLINE_DIR || join(home, '.cline'), 'data'), cline),
            join(app, 'Code', 'User', 'globalStorage', 'saoudrizwan.claude-dev', cline),
          ],
      variable: EDITOR_VARIABLE,
    },
  };
  return CLIENT_IDS.map((id) => {
    const { paths, ...rest } = table[id];
    return {
      id,
      section: 'mcpServers',
      entry: plain,
      path: paths.find((path) => existsSync(path)) ?? paths[0],
      ...rest,
    };
  });
}
