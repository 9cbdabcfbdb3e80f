import type { AuthenticatedSocket } from './authenticated-socket.js';
import type { SubscriptionTarget } from './broker.js';
import type { StompSubscription } from './stomp-types.js';

export type SubscribeRequest = Pick<StompSubscription, 'destination' | 'headers' | 'reply'>;

interface Decision {
  readonly isAllowed: boolean;
  /** The last value that a hook under an application prefix returned. */
  readonly answer?: unknown;
}

/**
 * Runs a subscription's hooks in order, until one refuses. Rejects if a hook throws, or if together they take longer
 * than `timeoutMs`. A later result is ignored.
 */
export async function runHooks(
  { user, sessionId, connectionId }: AuthenticatedSocket,
  { hooks, topic }: SubscriptionTarget,
  request: SubscribeRequest,
  timeoutMs: number,
): Promise<Decision> {
  let [running, answer]: [string, unknown] = ['', undefined];
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    const message = (): string => `The onSubscribe hook for ${running} did not finish within ${timeoutMs} ms`;
    timer = setTimeout(() => reject(new Error(message())), timeoutMs).unref();
  });
  try {
    for (const { pattern, params, callback: hook } of hooks) {
      running = pattern.text;
      const result = await Promise.race([hook({ ...request, params, user, sessionId, connectionId }), timeout]);
      // On a topic, null, 0 and '' refuse too, because a lookup that finds no member often returns one of them.
      if (topic ? !result && result !== undefined : result === false) return { isAllowed: false };
      if (!topic && result !== true) answer = result ?? answer;
    }
    return { isAllowed: true, answer };
  } finally {
    clearTimeout(timer);
  }
}
