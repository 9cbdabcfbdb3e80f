import { isUserId, USER_ID_RULE } from '../../domain/login/user.js';
import { isAllowed, isAllowedWithUserId, type DestinationRule } from '../../domain/messaging/destination-rules.js';
import {
  canonicalForm,
  destinationOf,
  hasWildcard,
  isDestination,
  isSessionQueue,
  isUnderApplicationPrefix,
  MAX_DESTINATION_LENGTH,
  pathBelow,
  sourcesOf,
  topicToRead,
  topicToWrite,
  type BrokerLayout,
  type Topic,
} from '../../domain/messaging/destination.js';
import type { Budget } from '../budget.js';
import { SessiondError } from '../errors.js';
import type { BusMessage, MessageBus } from '../ports/storage/message-bus.js';
import type { AuthenticatedSocket } from './authenticated-socket.js';
import type { Handlers, Match } from './handlers.js';
import { addressed, encodeContent } from './outgoing-message.js';
import type { Content, Publication, SubscribeHook } from './stomp-types.js';

export interface BrokerPolicy extends BrokerLayout {
  readonly rules: readonly DestinationRule[];
  readonly maxMessageBytes: number;
}

export type Delivery = (message: BusMessage, budget: Budget) => Promise<unknown>;

/** What a SUBSCRIBE frame's destination stands for. */
export interface SubscriptionTarget {
  /** The destination in its usual spelling. */
  readonly name: string;
  /** Undefined under an application prefix, where a hook answers once. */
  readonly topic: Topic | undefined;
  readonly hooks: readonly Match<SubscribeHook>[];
}

/** A handler's refusal of one message. */
export class MessageRefused extends Error {
  readonly code = 'MESSAGE_REFUSED';
}

/** RabbitMQ's prefix for replies that need no subscription. Its clients ask for it by default. */
const TEMP_QUEUE_PREFIX = '/temp-queue';

/** Authorizes subscriptions and sends, and routes each message to a handler or a topic. */
export class Broker {
  constructor(
    private readonly bus: MessageBus,
    private readonly handlers: Handlers,
    private readonly policy: BrokerPolicy,
  ) {}

  /** Returns undefined if the destination is not served, or the rules deny it. The hooks have yet to decide. */
  targetOf({ user }: AuthenticatedSocket, destination: string): SubscriptionTarget | undefined {
    checkDestination(destination);
    if (hasWildcard(destination)) {
      throw new SessiondError('INVALID_REQUEST', 'Wildcard subscriptions are not supported: name each destination');
    }
    const { policy } = this;
    const topic = topicToRead(destination, user.userId, policy);
    const name = topic ? destinationOf(topic, policy) : destination;
    const withUserId = topic ? canonicalForm(name, topic, policy) : name;
    const hooks = this.handlers.hooksOf(name, withUserId);
    if (!topic && !(hooks.length > 0 && isUnderApplicationPrefix(destination, policy))) return undefined;

    // A client may always subscribe to its own session queue, so that it can learn why its socket is being closed.
    const isOwnSessionQueue = topic?.userId !== undefined && isSessionQueue(topic);
    const mayRead =
      destination === name
        ? isAllowed(policy.rules, 'subscribe', name, user)
        : isAllowedWithUserId(policy.rules, name, withUserId, user);
    return isOwnSessionQueue || mayRead ? { name, topic, hooks } : undefined;
  }

  subscribe(topic: Topic, listener: (message: BusMessage) => void): Promise<() => void> {
    return this.bus.subscribe(topic, listener);
  }

  /** Returns the usual spelling of a destination to which this user can subscribe. */
  nameOf(destination: string, userId: string): string {
    checkDestination(destination);
    const topic = hasWildcard(destination) ? undefined : topicToRead(destination, userId, this.policy);
    return destinationOf(this.served(topic), this.policy);
  }

  /**
   * Returns a function that delivers a client's message to this destination. Throws if the client may not send there.
   */
  route(socket: AuthenticatedSocket, destination: string): Delivery {
    checkDestination(destination);
    const { user, sessionId, connectionId } = socket;
    const forbidden = (): SessiondError => new SessiondError('FORBIDDEN', `You may not send to ${destination}`);
    const topic = topicToWrite(destination, this.policy);
    if (!topic) throw forbidden();
    if (!isAllowed(this.policy.rules, 'send', canonicalForm(destination, topic, this.policy), user)) throw forbidden();

    const match = this.handlers.handlerOf(destination);
    if (match) {
      const { callback: handler, params } = match;
      return async ({ headers, body }) => {
        await handler({
          destination,
          params,
          user,
          sessionId,
          connectionId,
          headers: Object.fromEntries(headers),
          body: body.toString(),
          binaryBody: body,
          reply: (reply) => asApplicationFault(() => this.prepareReply(socket, reply.destination, reply))(),
          refuse: (text) => {
            throw new MessageRefused(this.encode({ body: text }).body.toString());
          },
        });
      };
    }
    const bypassesHandler = sourcesOf(topic, this.policy).some((source) => this.handlers.handlerOf(source));
    if (bypassesHandler || isSessionQueue(topic)) throw forbidden();
    return ({ headers, body }, budget) =>
      this.send(topic, { headers: [['sender', user.userId], ...headers], body }, budget);
  }

  async publish(publication: Publication, budget?: Budget): Promise<void> {
    const { destination, userId } = publication;
    checkDestination(destination);
    if (userId !== undefined && !isUserId(userId)) {
      throw new SessiondError('INVALID_REQUEST', `userId must be a string of ${USER_ID_RULE}`);
    }
    const topic = userId === undefined ? topicToWrite(destination, this.policy) : this.userTopic(destination, userId);
    await this.send(this.served(topic), this.encode(publication), budget);
  }

  /** Checks a reply, and returns a function that sends it to the socket's user destination. */
  prepareReply(socket: AuthenticatedSocket, destination: string, content: Content): () => boolean {
    checkDestination(destination);
    const topic = this.userTopic(destination, socket.user.userId);
    const isTemporary = !topic && pathBelow(TEMP_QUEUE_PREFIX, destination) !== undefined;
    const name = isTemporary ? destination : destinationOf(this.served(topic), this.policy);
    const message = addressed(name, this.encode(content));
    return () => socket.subscriptions.deliver(name, message, isTemporary);
  }

  encode(content: Content): BusMessage {
    return encodeContent(content, this.policy.maxMessageBytes);
  }

  /** The destination may be written with or without the user prefix. */
  private userTopic(destination: string, userId: string): Topic | undefined {
    const { userPrefix } = this.policy;
    return topicToRead(userPrefix + (pathBelow(userPrefix, destination) ?? destination), userId, this.policy);
  }

  private served(topic: Topic | undefined): Topic {
    if (topic) return topic;
    const prefixes = this.policy.brokerPrefixes.join(', ');
    throw new SessiondError('INVALID_REQUEST', `destination must lie under one of ${prefixes}`);
  }

  private send(topic: Topic, message: BusMessage, budget?: Budget): Promise<void> {
    return this.bus.publish(topic, addressed(destinationOf(topic, this.policy), message), budget);
  }
}

/** An invalid reply is the application's mistake. It belongs in the log, and must not be blamed on the client. */
export function asApplicationFault<Result>(prepare: () => Result): Result {
  try {
    return prepare();
  } catch (error) {
    throw error instanceof SessiondError ? new Error(`The reply cannot be sent: ${error.message}`) : error;
  }
}

function checkDestination(destination: string): void {
  if (isDestination(destination)) return;
  const rule = `start with /, and have at most ${MAX_DESTINATION_LENGTH} characters and no control characters`;
  throw new SessiondError('INVALID_REQUEST', `destination must ${rule}`);
}
