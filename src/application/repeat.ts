export interface Repeating {
  /** Resolves once the run in progress, if any, is over. */
  stop(): Promise<void>;
}

/** Runs `work` now and then again after each pause, never two at once. Returning 'again' skips the pause. */
export function repeat(pauseMs: number, work: () => Promise<unknown>, onError: (error: unknown) => void): Repeating {
  let stopped = false;
  let timer: NodeJS.Timeout | undefined;
  let running: Promise<void>;

  const run = async (): Promise<void> => {
    const outcome = await work().catch((error: unknown) => {
      if (!stopped) onError(error);
    });
    if (!stopped) timer = setTimeout(() => void (running = run()), outcome === 'again' ? 0 : pauseMs);
  };
  running = run();

  return {
    stop: () => {
      stopped = true;
      clearTimeout(timer);
      return running;
    },
  };
}
