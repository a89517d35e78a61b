/** Runs the work for each key one at a time. */
export class Turns {
  private readonly last = new Map<string, Promise<unknown>>();

  /** Work that takes longer than `patienceMs` no longer holds up the next. */
  constructor(private readonly patienceMs: number) {}

  take<T>(key: string, work: () => Promise<T>): Promise<T> {
    let end = (): void => undefined;
    const over = new Promise<void>((resolve) => (end = resolve));
    const turn = this.last.get(key) ?? Promise.resolve();
    this.last.set(key, over);
    void over.then(() => this.last.get(key) === over && this.last.delete(key));
    return turn.then(async () => {
      const timer = setTimeout(end, this.patienceMs).unref();
      try {
        return await work();
      } finally {
        clearTimeout(timer);
        end();
      }
    });
  }
}
