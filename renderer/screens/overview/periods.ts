const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

export interface Period {
  words: string;
  bucketMs: number;
  buckets: number;
  /** The label on the axis for a bucket that holds this full hour or minute, if it gets one. */
  tick: (time: Date) => string | undefined;
}

const clock = (time: Date): string => time.toLocaleTimeString(undefined, { timeStyle: 'short' });
const day = (time: Date): string => time.toLocaleDateString(undefined, { month: 'short', day: 'numeric' });
const isMidnight = (time: Date): boolean => time.getHours() === 0;

export const PERIODS = {
  hour: {
    words: 'Hour',
    bucketMs: MINUTE,
    buckets: 60,
    tick: (time) => (time.getMinutes() % 15 ? undefined : clock(time)),
  },
  day: {
    words: 'Day',
    bucketMs: HOUR / 2,
    buckets: 48,
    tick: (time) => (time.getMinutes() >= 30 || time.getHours() % 6 ? undefined : clock(time)),
  },
  week: {
    words: 'Week',
    bucketMs: 3 * HOUR,
    buckets: 56,
    tick: (time) => (isMidnight(time) ? time.toLocaleDateString(undefined, { weekday: 'short' }) : undefined),
  },
  month: {
    words: 'Month',
    bucketMs: 12 * HOUR,
    buckets: 60,
    tick: (time) => (isMidnight(time) && time.getDay() === 1 ? day(time) : undefined),
  },
} satisfies Record<string, Period>;

/** When each bucket begins. The gateway cuts them at multiples of their length, and the last holds `now`. */
export function bucketStarts({ bucketMs, buckets }: Period, now: number): number[] {
  return Array.from({ length: buckets }, (_, index) => now - (now % bucketMs) - (buckets - 1 - index) * bucketMs);
}

export function describeBucket({ bucketMs, tick }: Period, start: number): { title: string; tick?: string } {
  const hours = Array.from({ length: Math.ceil(bucketMs / HOUR) }, (_, hour) => new Date(start + hour * HOUR));
  const [from, to] = [new Date(start), new Date(start + bucketMs)];
  return {
    title: bucketMs === MINUTE ? clock(from) : `${day(from)}, ${clock(from)} to ${clock(to)}`,
    tick: hours.map(tick).find(Boolean),
  };
}
