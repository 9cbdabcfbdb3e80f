/** Requests wait behind the writes that are already on their way, so background work sends only a few at a time. */
const CONCURRENCY = 16;

/** Like `Promise.all(items.map(work))`, for work that no request waits for. */
export async function inBackground<Item, Result>(
  items: readonly Item[],
  work: (item: Item) => Promise<Result>,
): Promise<Result[]> {
  const results: Result[] = [];
  for (let start = 0; start < items.length; start += CONCURRENCY) {
    results.push(...(await Promise.all(items.slice(start, start + CONCURRENCY).map(work))));
  }
  return results;
}
