import { useEffect, useState } from 'preact/hooks';
import { get, messageOf } from './api.js';

export interface Loaded<Data> {
  /** The last good answer. It stays while the next is on its way, and when a repeat fails. */
  readonly data?: Data | undefined;
  readonly error?: string;
  readonly reload: () => void;
}

/** Loads a path, and again so long after each answer, for as long as the tab is in view. */
export function useLoaded<Data>(
  path: string,
  everyMs?: number,
  load: (path: string) => Promise<Data> = get,
): Loaded<Data> {
  const [state, setState] = useState<{ path?: string; data?: Data | undefined; error?: string }>({});
  const [turn, setTurn] = useState(0);
  const reload = (): void => setTurn((last) => last + 1);

  useEffect(() => {
    const leaving = new AbortController();
    const { signal } = leaving;
    let timer: number | undefined;
    const reloadInView = (): void => {
      if (!document.hidden) reload();
    };
    void load(path)
      .then(
        (data) => signal.aborted || setState({ path, data }),
        (error: unknown) =>
          signal.aborted ||
          setState((last) => ({ path, data: last.path === path ? last.data : undefined, error: messageOf(error) })),
      )
      .then(() => {
        if (everyMs === undefined || signal.aborted) return;
        timer = setTimeout(reloadInView, everyMs);
        document.addEventListener('visibilitychange', reloadInView, { signal });
      });
    return () => {
      leaving.abort();
      clearTimeout(timer);
    };
  }, [path, everyMs, turn]);

  return { ...state, reload };
}
