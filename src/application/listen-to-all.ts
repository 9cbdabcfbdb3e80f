/** Gives one way to stop them all. If any cannot start, it stops those that did, and rejects. */
export async function listenToAll(starting: readonly Promise<() => void>[]): Promise<() => void> {
  const outcomes = await Promise.allSettled(starting);
  const stop = (): void => {
    for (const it of outcomes) if (it.status === 'fulfilled') it.value();
  };
  const failed = outcomes.find((it) => it.status === 'rejected');
  if (!failed) return stop;
  stop();
  throw failed.reason;
}
