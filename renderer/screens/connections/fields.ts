import { textOf } from '../../components/Dialog.tsx';

export const linesOf = (form: FormData, name: string): string[] =>
  textOf(form, name)
    .split('\n')
    .map((line) => line.trim())
    .filter(Boolean);

/** Reads lines of names and values; undefined if there are none. A value may be a secret, so no error repeats it. */
export function pairsOf(form: FormData, name: string, separator: string): Record<string, string> | undefined {
  const pairs = linesOf(form, name).map((line, index): [string, string] => {
    const at = line.indexOf(separator);
    if (at < 1) throw new Error(`Line ${index + 1} needs a name, then "${separator}", then a value.`);
    return [line.slice(0, at).trim(), line.slice(at + 1).trim()];
  });
  return pairs.length > 0 ? Object.fromEntries(pairs) : undefined;
}
