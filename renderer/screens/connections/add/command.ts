/** Splits a command line at spaces, but not within quotes. A backslash is no escape, as Windows paths are full of them. */
export function splitCommand(line: string): string[] {
  const word = /(?:"[^"]*"|'[^']*'|[^\s"'])+/g;
  if (line.replace(word, '').trim()) throw new Error('A quote in the command is not closed.');
  return (line.match(word) ?? []).map((found) => found.replace(/"([^"]*)"|'([^']*)'/g, '$1$2'));
}
