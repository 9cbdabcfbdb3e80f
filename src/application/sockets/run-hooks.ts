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
  let hasReplied = false;
  let timer: NodeJS.Timeout | undefined;
  const timeout = new Promise<never>((_, reject) => {
    const message = (): string => `The onSubscribe hook for ${running} did not finish within ${timeoutMs} ms`;
    timer = setTimeout(() => reject(new Error(message())), timeoutMs).unref();
  });
  const reply: SubscribeRequest['reply'] = (content) => {
    hasReplied = true;
    request.reply(content);
  };
  try {
    for (const [index, { pattern, params, callback: hook }] of hooks.entries()) {
      running = pattern.text;
      const mayAnswer = !topic && index === hooks.length - 1 && answer === undefined && !(hasReplied as boolean);
      const result = await Promise.race([hook({ ...request, reply, params, user, sessionId, connectionId }), timeout]);
      // A lookup that finds no member often returns null or 0, so those refuse too, unless 0 can only be the answer.
      const isEmptyAnswer = mayAnswer && (result === 0 || result === '');
      if (!result && result !== undefined && !isEmptyAnswer) return { isAllowed: false };
      if (!topic && result !== true) answer = result ?? answer;
    }
    return { isAllowed: true, answer };
  } finally {
    clearTimeout(timer);
  }
}
