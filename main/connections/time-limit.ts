import { GatehouseError } from '../protocol/errors.ts';

/** However much progress a service reports, a call with a time limit ends after this long, or its limit if longer. */
const LONGEST_SECONDS = 3600;

/** The time that a request may go without a sign of life. */
export class TimeLimit {
  private readonly timer: NodeJS.Timeout;
  private readonly started = performance.now();

  constructor(
    name: string,
    private readonly seconds: number,
    /** Whether the service is waiting for the client, which is not the service's time. */
    isExcused: () => boolean,
    onLate: (error: GatehouseError) => void,
  ) {
    this.timer = setTimeout(() => {
      if (isExcused()) return void this.timer.refresh();
      const fault = this.mayExtend ? `sent nothing for ${seconds} s` : 'did not finish in the longest time allowed';
      onLate(new GatehouseError('timed_out', `${name} ${fault}.`));
    }, seconds * 1000);
  }

  extend(): void {
    if (this.mayExtend) this.timer.refresh();
  }

  clear(): void {
    clearTimeout(this.timer);
  }

  private get mayExtend(): boolean {
    return performance.now() - this.started < Math.max(LONGEST_SECONDS, this.seconds + 1) * 1000;
  }
}
