import { rmSync } from 'node:fs';
import { join } from 'node:path';
import * as z from 'zod';
import { LISTS, type ListMethod } from '../protocol/eras.ts';
import { RawObject } from '../protocol/raw-json.ts';
import { JsonFile } from '../storage/json-file.ts';
import type { ServerFacts } from './session.ts';

const schema = z.object({
  facts: z.custom<ServerFacts>().optional(),
  /** Each item's JSON text, by list method and client profile. */
  lists: z.record(z.string(), z.array(z.string())).default({}),
});

export interface Item {
  /** The service's own name or URI for it. */
  name: string;
  text: string;
  readOnly: boolean;
}

export function itemOf(method: ListMethod, text: string): Item {
  const item = RawObject.parse(text);
  return {
    name: item.string(LISTS[method].key) ?? '',
    text,
    readOnly: item.object('annotations').raw('readOnlyHint') === 'true',
  };
}

/** What a service last listed, kept so that a list never has to wait for it. It can always be fetched again. */
export class Catalogue {
  facts?: ServerFacts;
  private readonly lists = new Map<string, Item[]>();
  private toolsByName?: Map<string, Item>;
  private readonly path: string;
  private file?: JsonFile<z.output<typeof schema>>;

  constructor(
    home: string,
    id: string,
    private readonly onTrouble: (error: unknown) => void,
  ) {
    this.path = join(home, 'catalogue', `${id}.json`);
    try {
      this.file = new JsonFile(this.path, schema);
      this.facts = this.file.value.facts;
      for (const [key, texts] of Object.entries(this.file.value.lists)) {
        this.lists.set(
          key,
          texts.map((text) => itemOf(key.split(' ')[0] as ListMethod, text)),
        );
      }
    } catch (error) {
      onTrouble(error);
    }
  }

  /** A service may list other things to clients with other capabilities, which a profile stands for. */
  exact(method: ListMethod, profile: string): Item[] | undefined {
    return this.lists.get(`${method} ${profile}`);
  }

  nearest(method: ListMethod, profile = ''): Item[] | undefined {
    return (
      this.exact(method, profile) ??
      this.exact(method, '') ??
      [...this.lists].find(([key]) => key.startsWith(method))?.[1]
    );
  }

  /** The tools of every profile; of two definitions, the later listed. */
  get tools(): Map<string, Item> {
    return (this.toolsByName ??= new Map(
      [...this.lists].flatMap(([key, items]) =>
        key.startsWith('tools/') ? items.map((item) => [item.name, item] as const) : [],
      ),
    ));
  }

  /** Returns whether the list changed. */
  store(method: ListMethod, profile: string, texts: string[]): boolean {
    const known = this.exact(method, profile);
    if (known?.length === texts.length && known.every(({ text }, at) => text === texts[at])) return false;
    // What changed for one profile is out of date for the others.
    for (const key of [...this.lists.keys()]) if (known && key.startsWith(method)) this.lists.delete(key);
    this.lists.set(
      `${method} ${profile}`,
      texts.map((text) => itemOf(method, text)),
    );
    this.toolsByName = undefined;
    try {
      this.file?.update((draft) => {
        draft.facts = this.facts;
        draft.lists = Object.fromEntries([...this.lists].map(([key, items]) => [key, items.map(({ text }) => text)]));
      });
    } catch (error) {
      this.onTrouble(error);
    }
    return true;
  }

  remove(): void {
    this.file = undefined;
    this.lists.clear();
    this.toolsByName = undefined;
    rmSync(this.path, { force: true });
  }
}
