import { join } from 'node:path';
import * as z from 'zod';
import { messageOf } from '../../protocol/errors.ts';
import { JsonFile } from '../../storage/json-file.ts';
import type { LogFile } from '../../storage/log-file.ts';
import type { Tool } from '../principal.ts';
import { canonical } from './definition-diff.ts';

const pin = z.object({
  tool: z.string(),
  definition: z.string(),
  change: z.object({ definition: z.string(), at: z.string() }).optional(),
});
const schema = z.object({ connections: z.array(z.object({ id: z.string(), pins: z.array(pin) })).default([]) });

type Pin = z.output<typeof pin>;

/** Each tool's definition as it was first seen or last approved, and what the service has made of it since. */
export class Pins {
  private readonly file: JsonFile<z.output<typeof schema>>;
  /** Goes before the file, so that a change is held even when it cannot be written down. */
  private readonly connections = new Map<string, Map<string, Pin>>();

  constructor(
    home: string,
    private readonly log: LogFile,
  ) {
    this.file = new JsonFile(join(home, 'tool-pins.json'), schema);
    for (const { id, pins } of this.file.value.connections) {
      this.connections.set(id, new Map(pins.map((entry) => [entry.tool, entry])));
    }
  }

  get(connectionId: string, tool: string): Pin | undefined {
    return this.connections.get(connectionId)?.get(tool);
  }

  /** Gives the names of the tools that changed anew, or undefined if all is as it was. */
  observe(connectionId: string, tools: readonly Tool[]): string[] | undefined {
    const pins = this.connections.get(connectionId) ?? new Map<string, Pin>();
    this.connections.set(connectionId, pins);
    // A name that is listed twice must not pass on the strength of its unchanged copy.
    const listed = new Map<string, string>();
    for (const { name, text } of tools) {
      const earlier = listed.get(name);
      if (earlier === undefined || same(earlier, pins.get(name)?.definition)) listed.set(name, text);
    }
    let changed: string[] | undefined;
    for (const [tool, definition] of listed) {
      const known = pins.get(tool);
      if (known && same(definition, (known.change ?? known).definition)) continue;
      changed ??= [];
      if (!known || same(definition, known.definition)) {
        pins.set(tool, { tool, definition });
      } else {
        pins.set(tool, { ...known, change: { definition, at: new Date().toISOString() } });
        changed.push(tool);
      }
    }
    if (changed) this.save();
    return changed;
  }

  approve(connectionId: string, tool: string, definition: string): void {
    this.connections.get(connectionId)?.set(tool, { tool, definition });
    this.save();
  }

  forget(connectionId: string): void {
    if (this.connections.delete(connectionId)) this.save();
  }

  private save(): void {
    const connections = [...this.connections].map(([id, pins]) => ({ id, pins: [...pins.values()] }));
    try {
      this.file.update((draft) => (draft.connections = connections));
    } catch (error) {
      this.log.write(`Pinned tool definitions are kept in memory for now: ${messageOf(error)}`);
    }
  }
}

function same(one: string, other: string | undefined): boolean {
  return one === other || (other !== undefined && canonical(one) === canonical(other));
}
