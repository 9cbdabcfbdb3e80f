/** Waits for all the promises to settle. It then rejects with the error of the first in the list that failed. */
export async function allInOrder(promises: readonly Promise<unknown>[]): Promise<void> {
  for (const outcome of await Promise.allSettled(promises)) if (outcome.status === 'rejected') throw outcome.reason;
}
