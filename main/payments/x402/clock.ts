// A budget's 24 hours are measured by the system's uptime where that can be done, since the date can be set.
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { uptime } from 'node:os';
import * as z from 'zod';

export const moment = z.object({
  at: z.iso.datetime(),
  /** Seconds of uptime, and the span in which they can be compared. */
  uptime: z.object({ span: z.string(), seconds: z.number() }).optional(),
});
export type Moment = z.output<typeof moment>;
export type Clock = () => Required<Moment>;

/** Linux names each boot. Elsewhere a restart of Gatehouse cannot be told from one of the system. */
function spanOf(platform: NodeJS.Platform): string {
  try {
    return platform === 'linux' ? readFileSync('/proc/sys/kernel/random/boot_id', 'utf8').trim() : randomUUID();
  } catch {
    return randomUUID();
  }
}

export function systemClock(platform: NodeJS.Platform): Clock {
  let span: string | undefined;
  return () => ({ at: new Date().toISOString(), uptime: { span: (span ??= spanOf(platform)), seconds: uptime() } });
}

export function millisecondsBetween(then: Moment, now: Required<Moment>): number {
  return then.uptime?.span === now.uptime.span
    ? (now.uptime.seconds - then.uptime.seconds) * 1000
    : Date.parse(now.at) - Date.parse(then.at);
}
