import type { Tool } from '../principal.ts';

/** Splits at punctuation and inside camelCase, as tool names need. */
function words(text: string): string[] {
  return text.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').split(/[^\p{L}\p{N}]+/u);
}

/** The tools that best match a query, best first. An empty query gives the first ones. */
export async function searchTools<Entry extends { name: string; tool: Tool }>(
  tools: readonly Entry[],
  query: string,
  limit: number,
): Promise<Entry[]> {
  if (!query.trim()) return tools.slice(0, limit);
  const { default: MiniSearch } = await import('minisearch');
  const index = new MiniSearch({ fields: ['name', 'about'], tokenize: words });
  index.addAll(
    tools.map(({ name, tool }, id) => {
      const { title, description } = JSON.parse(tool.text) as Record<string, unknown>;
      return { id, name, about: [title, description].filter((text) => typeof text === 'string').join(' ') };
    }),
  );
  return index
    .search(query.slice(0, 500), { boost: { name: 3 }, prefix: true, fuzzy: 0.2 })
    .slice(0, limit)
    .flatMap(({ id }) => tools[id as number] ?? []);
}
