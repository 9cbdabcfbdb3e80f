import { libraryUserId } from '../../adapters/http/api/schemas.js';
import { parseInput } from '../../adapters/http/request/input.js';
import { Budget } from '../../application/budget.js';
import type { Broker } from '../../application/sockets/broker.js';
import type { Handlers } from '../../application/sockets/handlers.js';
import type { Publication, StompHandler, SubscribeHook } from '../../application/sockets/stomp-types.js';
import type { SubscriberRemovals } from '../../application/sockets/subscriber-removals.js';

export interface Stomp {
  /**
   * Handles SEND frames whose destination matches a pattern such as `/app/rooms/{room}`. They are not relayed, so they
   * reach subscribers only if the handler calls `publish`.
   */
  handle(pattern: string, handler: StompHandler): void;
  /** Adds a hook for SUBSCRIBE frames whose destination matches the pattern. Every matching hook must allow them. */
  onSubscribe(pattern: string, hook: SubscribeHook): void;
  /** Sends a message to subscribers on every node. */
  publish(publication: Publication): Promise<void>;
  /** Ends the user's subscriptions to one destination on every node. The sockets stay open. */
  unsubscribe(userId: string | number | bigint, destination: string): Promise<void>;
}

interface Dependencies {
  readonly broker: Broker;
  readonly stompHandlers: Handlers;
  readonly subscriberRemovals: SubscriberRemovals;
}

export function stompApi({ broker, stompHandlers, subscriberRemovals }: Dependencies, storeTimeoutMs: number): Stomp {
  return {
    handle: (pattern, handler) => stompHandlers.addHandler(pattern, handler),
    onSubscribe: (pattern, hook) => stompHandlers.addHook(pattern, hook),
    publish: (publication) => broker.publish(publication),
    unsubscribe: async (user, destination) => {
      const userId = parseInput(libraryUserId, user, 'userId');
      await subscriberRemovals.remove(userId, broker.nameOf(destination, userId), new Budget(storeTimeoutMs));
    },
  };
}
