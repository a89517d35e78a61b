/** The outcome of `work` if it succeeds in time. The work goes on either way. */
export async function within<T>(milliseconds: number, work: Promise<T>): Promise<T | undefined> {
  let timer: NodeJS.Timeout | undefined;
  const late = new Promise<undefined>((resolve) => (timer = setTimeout(() => resolve(undefined), milliseconds)));
  return Promise.race([work.catch(() => undefined), late]).finally(() => clearTimeout(timer));
}
