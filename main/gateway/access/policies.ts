import { GatehouseError } from '../../protocol/errors.ts';
import type { Core } from '../../system/core.ts';
import type { ConnectionRef, Tool } from '../principal.ts';
import { canonical, diffLines, type DiffLine } from './definition-diff.ts';
import { Pins } from './pins.ts';
import type { AccessFile, ToolPolicy } from './store.ts';

export interface PolicyView {
  name: string;
  policy: ToolPolicy;
  held: boolean;
  change?: { at: string; before: string; after: string; diff: DiffLine[] };
}

/** What the person decided about single tools, whoever calls them. */
export class Policies {
  private readonly pins: Pins;

  constructor(
    private readonly core: Core,
    private readonly file: AccessFile,
    private readonly changed: () => void,
  ) {
    this.pins = new Pins(core.home, core.log);
  }

  of({ id }: ConnectionRef, name: string): ToolPolicy {
    return (
      this.file.value.policies.find(({ connection, tool }) => connection === id && tool === name)?.policy ?? 'allow'
    );
  }

  holdsChanges({ id }: ConnectionRef): boolean {
    return this.file.value.holding.includes(id);
  }

  isHeld(connection: ConnectionRef, tool: string): boolean {
    return this.holdsChanges(connection) && this.pins.get(connection.id, tool)?.change !== undefined;
  }

  /** The listed tools, and any other that has a policy. */
  list(connection: ConnectionRef, tools: readonly Tool[]): PolicyView[] {
    const ruled = this.file.value.policies.filter((entry) => entry.connection === connection.id);
    const names = new Set([...tools.map(({ name }) => name), ...ruled.map(({ tool }) => tool)]);
    return [...names].map((name) => {
      const view = { name, policy: this.of(connection, name), held: this.isHeld(connection, name) };
      const pin = this.pins.get(connection.id, name);
      if (!pin?.change) return view;
      const [before, after] = [canonical(pin.definition), canonical(pin.change.definition)];
      return { ...view, change: { at: pin.change.at, before, after, diff: diffLines(before, after) } };
    });
  }

  set({ id }: ConnectionRef, tool: string, policy: ToolPolicy): void {
    this.file.update((draft) => {
      draft.policies = draft.policies.filter((entry) => entry.connection !== id || entry.tool !== tool);
      if (policy !== 'allow') draft.policies.push({ connection: id, tool, policy });
    });
    this.changed();
  }

  hold({ id }: ConnectionRef, hold: boolean): void {
    this.file.update((draft) => {
      draft.holding = draft.holding.filter((other) => other !== id);
      if (hold) draft.holding.push(id);
    });
    this.changed();
  }

  /** `at` names the change that the person read, so that a later one cannot slip in under the approval. */
  approve(connection: ConnectionRef, tool: string, at?: string): void {
    const change = this.pins.get(connection.id, tool)?.change;
    if (!change || (at && at !== change.at)) {
      throw new GatehouseError('not_found', `${tool} has ${change ? 'changed again' : 'no change to approve'}.`, {
        next: `Run \`gatehouse policy list ${connection.name}\` to see how it stands.`,
      });
    }
    this.pins.approve(connection.id, tool, change.definition);
    this.changed();
  }

  observe(connection: ConnectionRef, tools: readonly Tool[]): void {
    const changed = this.pins.observe(connection.id, tools);
    if (!changed) return;
    const held = this.holdsChanges(connection);
    for (const tool of changed) {
      const entry = { tool_name: 'tools.changed', tool_group: connection.name, success: true };
      void this.core.audit.record({ kind: 'change', ...entry, parameters: JSON.stringify({ tool, held }) });
    }
    this.core.events.changed('policies');
    if (!held) return;
    this.changed();
    if (changed.length > 0) {
      const body = `${connection.name} changed ${changed.length} of its tools. They are held until you approve them.`;
      this.core.events.notify({ title: 'Tools changed', body, topic: 'policies' });
    }
  }

  forget({ id }: ConnectionRef): void {
    this.pins.forget(id);
    this.file.update((draft) => {
      draft.policies = draft.policies.filter(({ connection }) => connection !== id);
      draft.holding = draft.holding.filter((other) => other !== id);
    });
  }
}
