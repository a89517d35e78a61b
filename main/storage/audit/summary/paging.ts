// Ids follow the order of commits, and a long call is committed after later ones, so the blocks' times overlap.
import type { Block, Blocks } from './blocks.ts';
import type { Places } from './selection.ts';

export interface Match {
  block: Block;
  places: Places;
}

/** An event's place in the order newest first. */
export interface Position {
  time: number;
  id: number;
}

/** Reads a block's times only once something falls within its bounds. */
class Timeline {
  private readonly times = new Map<Match, Float64Array>();

  constructor(
    private readonly blocks: Blocks,
    private readonly matches: Match[],
  ) {}

  /** How many of the events are later than a time. */
  countAfter(time: number): number {
    let count = 0;
    for (const match of this.matches) {
      const { block, places } = match;
      if (block.earliest > time) count += places.length;
      if (block.earliest > time || block.latest <= time) continue;
      const times = this.timesOf(match);
      for (let at = 0; at < places.length; at++) if (times[places[at]!]! > time) count++;
    }
    return count;
  }

  /** The time of the event that has `rank` newer ones, or of the oldest; by bisection, as times are whole numbers. */
  timeAt(rank: number): number {
    let low = this.matches.reduce((least, { block }) => Math.min(least, block.earliest), Infinity);
    let high = this.matches.reduce((most, { block }) => Math.max(most, block.latest), -Infinity);
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      if (this.countAfter(middle) > rank) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** Newest first. */
  between(from: number, to: number): Position[] {
    const found: Position[] = [];
    for (const match of this.matches) {
      if (match.block.latest < from || match.block.earliest > to) continue;
      const [times, idAt] = [this.timesOf(match), this.blocks.ids(match.block)];
      for (const place of match.places) {
        const time = times[place]!;
        if (time >= from && time <= to) found.push({ time, id: idAt(place) });
      }
    }
    return found.sort((a, b) => b.time - a.time || b.id - a.id);
  }

  private timesOf(match: Match): Float64Array {
    let times = this.times.get(match);
    if (!times) this.times.set(match, (times = this.blocks.numbers(match.block, 'time')));
    return times;
  }
}

/** The ids of one page of the matches, newest first. It starts at an offset, or after a position. */
export function pageOf(blocks: Blocks, matches: Match[], limit: number, start: number | Position): number[] {
  if (matches.length === 0) return [];
  const timeline = new Timeline(blocks, matches);
  const offset =
    typeof start === 'number'
      ? start
      : timeline.countAfter(start.time) +
        timeline.between(start.time, start.time).filter(({ id }) => id >= start.id).length;
  const [latest, earliest] = [timeline.timeAt(offset), timeline.timeAt(offset + limit - 1)];
  const skipped = offset - timeline.countAfter(latest);
  return timeline
    .between(earliest, latest)
    .slice(skipped, skipped + limit)
    .map(({ id }) => id);
}
