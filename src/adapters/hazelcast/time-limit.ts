/** The client's own timeout only ends retries. A request to a frozen member waits until its heartbeat fails. */
export function withinTime<Result>(timeoutMs: number, work: Promise<Result>): Promise<Result> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => {
      reject(new Error(`Hazelcast did not answer within ${String(timeoutMs)} ms`));
    }, timeoutMs);
    void work.then(resolve, reject).finally(() => {
      clearTimeout(timer);
    });
  });
}
