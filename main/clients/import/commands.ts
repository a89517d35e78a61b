// What an entry's command line really starts.

const RUNNERS = ['npx', 'bunx', 'pnpx', 'npm', 'pnpm', 'yarn', 'bun', 'node'];
const MCP_REMOTE = /^mcp-remote(@[^\\/]*)?$|[\\/]mcp-remote(\.cmd|[\\/]dist[\\/]proxy\.js)?$/i;

const programOf = (command = ''): string =>
  command
    .replace(/^.*[\\/]/, '')
    .replace(/\.(exe|cmd|cjs)$/i, '')
    .toLowerCase();

/** Splits a command that was typed with its arguments, and drops the `cmd /c` that only served to start a .cmd file. */
export function plainWords(given: string[]): string[] {
  const typedWhole = given.length === 1 && /^[\w.-]+ [^"'|&;<>]+$/.test(given[0] ?? '');
  const words = typedWhole ? (given[0] ?? '').trim().split(/ +/) : given;
  const [shell, flag = '', program] = words;
  const wrapped =
    programOf(shell) === 'cmd' &&
    /^\/c$/i.test(flag) &&
    [...RUNNERS, 'uvx', 'mcp-remote'].includes(programOf(program)) &&
    !words.some((word) => /^[&|<>]+$|%\w+%/.test(word));
  return wrapped ? words.slice(2) : words;
}

/** The arguments that reach one of Gatehouse's own commands. */
function ownArguments(words: string[], command: string): string[] | undefined {
  const at = words.findIndex((word, index) => word === command && programOf(words[index - 1]) === 'gatehouse');
  return at === -1 ? undefined : words.slice(at + 1);
}

export function isBridge(words: string[]): boolean {
  return ownArguments(words, 'bridge') !== undefined;
}

/** The arguments of mcp-remote or of `gatehouse remote`. One inside a container or another system is not ours to run. */
export function remoteArguments(words: string[]): string[] | undefined {
  if (programOf(words[0]) === 'mcp-remote') return words.slice(1);
  const isPackageOption = (at: number): boolean => ['-p', '--package'].includes(words[at - 1] ?? '');
  const at = words.findIndex((word, index) => MCP_REMOTE.test(word) && !isPackageOption(index));
  if (at === -1 || !RUNNERS.includes(programOf(words[0]))) return ownArguments(words, 'remote');
  return words.slice(words[at + 1] === '--' ? at + 2 : at + 1);
}
