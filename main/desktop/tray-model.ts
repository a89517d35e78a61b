import type { ConnectionView } from '../connections/view.ts';

export type Shape = 'ready' | 'working' | 'needs-you' | 'off';

export interface TrayFacts {
  paused: boolean;
  /** Waiting questions, and faults of the vault or the audit log. */
  otherNeeds: number;
  connections: ConnectionView[];
}

export function summarize({ paused, otherNeeds, connections }: TrayFacts): { shape: Shape; words: string } {
  const count = (...states: string[]): number => connections.filter(({ state }) => states.includes(state)).length;
  const needs = otherNeeds + count('needs-sign-in', 'failed');
  if (paused) return { shape: 'off', words: 'Paused' };
  if (needs > 0) return { shape: 'needs-you', words: needs === 1 ? '1 thing needs you' : `${needs} things need you` };
  if (count('signing-in') > 0) return { shape: 'working', words: 'Waiting for your sign-in' };
  if (count('connecting') > 0) return { shape: 'working', words: 'Connecting' };
  return { shape: 'ready', words: connections.length === 0 ? 'No connections yet' : 'Ready' };
}

/** macOS tints a template itself. Elsewhere the icon is light with a dark edge, and so legible on any taskbar. */
export function iconFile(shape: Shape, platform: NodeJS.Platform): string {
  return `${shape}${platform === 'darwin' ? 'Template' : ''}.png`;
}
