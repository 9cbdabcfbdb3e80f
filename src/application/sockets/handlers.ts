import {
  isMoreSpecific,
  isSamePattern,
  matchPattern,
  parsePattern,
  PatternError,
  type DestinationPattern,
  type Params,
} from '../../domain/messaging/destination-pattern.js';
import { isDestination, pathBelow, SESSION_QUEUE, type BrokerLayout } from '../../domain/messaging/destination.js';
import { SessiondError } from '../errors.js';
import type { StompHandler, SubscribeHook } from './stomp-types.js';

interface Mapping<Callback> {
  readonly pattern: DestinationPattern;
  readonly callback: Callback;
}

export interface Match<Callback> extends Mapping<Callback> {
  readonly params: Params;
}

/** The application's handlers for SEND frames and hooks for SUBSCRIBE frames, by pattern. */
export class Handlers {
  private readonly handlers: Mapping<StompHandler>[] = [];
  private readonly hooks: Mapping<SubscribeHook>[] = [];

  constructor(private readonly layout: BrokerLayout) {}

  addHandler(text: string, callback: StompHandler): void {
    const pattern = checkedPattern(text, callback, Object.keys(this.layout.relay));
    const patterns = this.handlers.map((handler) => handler.pattern);
    const same = patterns.find((it) => (it.hasSpringSyntax || pattern.hasSpringSyntax) && isSamePattern(it, pattern));
    if (same) throw refusal(text, `would never be used, because ${same.text} already has a handler`);
    this.handlers.push({ pattern, callback });
  }

  addHook(text: string, callback: SubscribeHook): void {
    const { brokerPrefixes, relay, userPrefix } = this.layout;
    const pattern = checkedPattern(text, callback, [...brokerPrefixes, ...Object.keys(relay), userPrefix]);
    const own = pathBelow(userPrefix, text);
    if (own !== undefined && !this.canNameUserTopic(own))
      throw refusal(text, `must continue with one of ${brokerPrefixes.join(', ')} after ${userPrefix}`);
    this.hooks.push({ pattern, callback });
  }

  /** The more specific pattern wins if one of two has Spring's syntax. Otherwise the earlier one does. */
  handlerOf(destination: string): Match<StompHandler> | undefined {
    let best: Match<StompHandler> | undefined;
    for (const { pattern, callback } of this.handlers) {
      const mayWin =
        !best || ((best.pattern.hasSpringSyntax || pattern.hasSpringSyntax) && isMoreSpecific(pattern, best.pattern));
      const params = mayWin && matchPattern(pattern, destination);
      if (params) best = { pattern, callback, params };
    }
    return best;
  }

  /**
   * Returns every hook that matches, so that no hook can hide another's refusal. The two spellings differ only for a
   * user destination.
   */
  hooksOf(plain: string, withUserId: string): Match<SubscribeHook>[] {
    return this.hooks.flatMap(({ pattern, callback }) => {
      // In `/user/{id}/**`, the variable means the user ID and not `queue`.
      const expectsUserId = typeof pattern.parts[this.layout.userPrefix.length + 1] !== 'string';
      const spellings = new Set(expectsUserId ? [withUserId, plain] : [plain, withUserId]);
      const params = [...spellings].map((spelling) => matchPattern(pattern, spelling)).find(Boolean);
      return params ? { pattern, callback, params } : [];
    });
  }

  /** A broker prefix, or a wildcard that can stand for one, must follow the user prefix or the user ID after it. */
  private canNameUserTopic(path: string): boolean {
    const rests = [path, path.replace(/^\/[^/]*/, '')];
    const prefixes = [...this.layout.brokerPrefixes, SESSION_QUEUE];
    return rests.some(
      (rest) => /^\/(?::|[^/]*[*?{])/.test(rest) || prefixes.some((prefix) => pathBelow(prefix, rest) !== undefined),
    );
  }
}

function checkedPattern(text: unknown, callback: unknown, prefixes: readonly string[]): DestinationPattern {
  if (typeof text !== 'string') throw refusal(String(text), 'must be a string');
  if (typeof callback !== 'function') throw refusal(text, 'needs a function');
  if (!isDestination(text) || prefixes.every((prefix) => pathBelow(prefix, text) === undefined))
    throw refusal(text, `must be a destination that begins with one of ${prefixes.join(', ')}`);
  try {
    return parsePattern(text);
  } catch (error) {
    throw error instanceof PatternError ? refusal(text, error.message) : error;
  }
}

function refusal(pattern: string, reason: string): SessiondError {
  return new SessiondError('INVALID_REQUEST', `The pattern ${pattern} ${reason}`);
}
