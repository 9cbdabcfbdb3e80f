import { setTimeout as pause } from 'node:timers/promises';

/** Asks until the answer is truthy and not an error, and gives that answer. */
export async function until(ask, what = ask.toString(), withinMs = 20_000) {
  const giveUpAt = performance.now() + withinMs;
  let cause;
  while (performance.now() < giveUpAt) {
    try {
      const answer = await ask();
      if (answer) return answer;
    } catch (error) {
      cause = error;
    }
    await pause(20);
  }
  throw new Error(`Gave up waiting for ${what}`, { cause });
}

/** Starts `work` so many times at once. */
export function atOnce(count, work) {
  return Promise.all(Array.from({ length: count }, (_, index) => work(index)));
}

/** The error that a promise rejects with. */
export function rejection(promise) {
  return promise.then(
    () => Promise.reject(new Error('Expected a rejection')),
    (error) => error,
  );
}
