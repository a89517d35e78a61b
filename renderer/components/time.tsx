import { useEffect, useState, type ReactNode } from 'react';
import { formatTime } from './format.ts';

const UNITS = [
  ['year', 31_536_000_000],
  ['month', 2_592_000_000],
  ['day', 86_400_000],
  ['hour', 3_600_000],
  ['minute', 60_000],
] as const;
const relative = new Intl.RelativeTimeFormat('en');

/** The time, drawn anew at this interval. */
export function useNow(everyMs: number): number {
  const [, setTicks] = useState(0);
  useEffect(() => {
    const timer = setInterval(() => setTicks((ticks) => ticks + 1), everyMs);
    return () => clearInterval(timer);
  }, [everyMs]);
  return Date.now();
}

/** `value`, once it has stood still for so long. */
export function useSettled<Value>(value: Value, ms: number): Value {
  const [settled, setSettled] = useState(value);
  useEffect(() => {
    const timer = setTimeout(() => setSettled(value), ms);
    return () => clearTimeout(timer);
  }, [value, ms]);
  return settled;
}

/** Such as "5 minutes ago" or "in 2 days", with the exact time under the pointer. */
export function Ago({ time }: { time: string }): ReactNode {
  const ahead = Date.parse(time) - useNow(30_000);
  const unit = UNITS.find(([, ms]) => Math.abs(ahead) >= ms);
  return (
    <time dateTime={time} title={formatTime(time)}>
      {unit ? relative.format(Math.round(ahead / unit[1]), unit[0]) : ahead > 0 ? 'within a minute' : 'just now'}
    </time>
  );
}
