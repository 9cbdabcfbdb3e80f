import { randomUUID } from 'node:crypto';
import { isUserId, USER_ID_RULE, type User } from '../../domain/login/user.js';
import { isAllowed, type DestinationRule } from '../../domain/messaging/destination-rules.js';
import {
  canonicalForm,
  hasWildcard,
  isDestination,
  isSessionQueue,
  MAX_DESTINATION_LENGTH,
  paramsOf,
  pathBelow,
  sourcesOf,
  topicToRead,
  topicToWrite,
  type BrokerLayout,
  type Topic,
} from '../../domain/messaging/destination.js';
import { isNestedTooDeep, MAX_JSON_DEPTH } from '../../domain/values/json-depth.js';
import type { Budget } from '../budget.js';
import { SessiondError } from '../errors.js';
import type { BusMessage, MessageBus } from '../ports/storage/message-bus.js';
import type { Principal } from './authenticate-socket.js';

export interface BrokerPolicy extends BrokerLayout {
  readonly rules: readonly DestinationRule[];
  readonly maxMessageBytes: number;
}

/** A client's SEND, as the application's handler receives it. */
export interface StompMessage {
  readonly destination: string;
  /** The values of the `:name` segments in the handler's pattern. */
  readonly params: Readonly<Record<string, string>>;
  readonly headers: Readonly<Record<string, string>>;
  /** The body, decoded as UTF-8. */
  readonly body: string;
  readonly binaryBody: Buffer;
  readonly user: User;
  /** Undefined on a socket that was opened with a JWT. */
  readonly sessionId: string | undefined;
}

/** Handles a client's SEND. The sender's next frame is not processed until the handler has finished. */
export type StompHandler = (message: StompMessage) => unknown;

/** A message from the server. A string or Buffer body is sent as it is, and any other value as JSON. */
export interface Publication {
  readonly destination: string;
  readonly body: unknown;
  /** If this is set, only this user's sockets receive the message. */
  readonly userId?: string | undefined;
  readonly contentType?: string | undefined;
}

export type Delivery = (message: BusMessage, budget: Budget) => Promise<unknown>;

/** Authorizes subscriptions and sends, and routes each message to a handler or a topic. */
export class Broker {
  private readonly handlers: { pattern: string; handler: StompHandler }[] = [];

  constructor(
    private readonly bus: MessageBus,
    private readonly policy: BrokerPolicy,
  ) {}

  /** Registers a handler. If several patterns match a destination, the one that was registered first is used. */
  handle(pattern: string, handler: StompHandler): void {
    const prefixes = Object.keys(this.policy.relay);
    if (hasWildcard(pattern) || !prefixes.some((prefix) => pathBelow(prefix, pattern))) {
      const rule = `lie under ${prefixes.join(' or ')} (websocket.relay), with :name for a segment that varies`;
      throw new SessiondError('INVALID_REQUEST', `The pattern ${pattern} must ${rule}`);
    }
    this.handlers.push({ pattern, handler });
  }

  subscribe(principal: Principal, destination: string, listener: (message: BusMessage) => void): Promise<() => void> {
    checkDestination(destination);
    if (hasWildcard(destination)) {
      throw new SessiondError('INVALID_REQUEST', 'Wildcard subscriptions are not supported: name each destination');
    }
    const topic = this.readableTopic(principal, destination);
    if (!topic) throw new SessiondError('FORBIDDEN', `You may not subscribe to ${destination}`);
    return this.bus.subscribe(topic, listener);
  }

  /** Returns the destination's topic, or undefined if the user may not subscribe to it. */
  readableTopic({ user }: Principal, destination: string): Topic | undefined {
    const topic = topicToRead(destination, user.userId, this.policy);
    // A client may always subscribe to its own session queue, so that it can learn why its socket is being closed.
    const isOwnSessionQueue = topic?.userId !== undefined && isSessionQueue(topic);
    return isOwnSessionQueue || isAllowed(this.policy.rules, 'subscribe', destination, user) ? topic : undefined;
  }

  /**
   * Returns a function that delivers a client's message to this destination. Throws if the client may not send there.
   */
  route({ user, sessionId }: Principal, destination: string): Delivery {
    checkDestination(destination);
    const forbidden = (): SessiondError => new SessiondError('FORBIDDEN', `You may not send to ${destination}`);
    const topic = topicToWrite(destination, this.policy);
    if (!topic) throw forbidden();
    if (!isAllowed(this.policy.rules, 'send', canonicalForm(destination, topic, this.policy), user)) throw forbidden();

    const match = this.handlerOf(destination);
    if (match) {
      const { handler, params } = match;
      return async ({ headers, body }) => {
        const content = { headers: Object.fromEntries(headers), body: body.toString(), binaryBody: body };
        await handler({ destination, params, ...content, user, sessionId });
      };
    }
    const bypassesHandler = sourcesOf(topic, this.policy).some((source) => this.handlerOf(source));
    if (bypassesHandler || isSessionQueue(topic)) throw forbidden();
    return ({ headers, body }, budget) => this.send(topic, [['sender', user.userId], ...headers], body, budget);
  }

  async publish({ destination, body, userId, contentType }: Publication, budget?: Budget): Promise<void> {
    checkDestination(destination);
    if (userId !== undefined && !isUserId(userId)) {
      throw new SessiondError('INVALID_REQUEST', `userId must be a string of ${USER_ID_RULE}`);
    }
    const { userPrefix, brokerPrefixes, maxMessageBytes } = this.policy;
    const topic =
      userId === undefined
        ? topicToWrite(destination, this.policy)
        : topicToRead(userPrefix + (pathBelow(userPrefix, destination) ?? destination), userId, this.policy);
    if (!topic) {
      throw new SessiondError('INVALID_REQUEST', `destination must lie under one of ${brokerPrefixes.join(', ')}`);
    }
    const [bytes, defaultType] = contentOf(body);
    if (bytes.length > maxMessageBytes) {
      throw new SessiondError('TOO_LARGE', `The message is larger than ${maxMessageBytes / 1024} KiB`);
    }
    await this.send(topic, [['content-type', contentType ?? defaultType]], bytes, budget);
  }

  private send(topic: Topic, headers: BusMessage['headers'], body: Buffer, budget?: Budget): Promise<void> {
    const destination = (topic.userId === undefined ? '' : this.policy.userPrefix) + topic.destination;
    const all = [['destination', destination] as const, ['message-id', randomUUID()] as const, ...headers];
    return this.bus.publish(topic, { headers: all, body }, budget);
  }

  private handlerOf(destination: string): { handler: StompHandler; params: Record<string, string> } | undefined {
    for (const { pattern, handler } of this.handlers) {
      const params = paramsOf(pattern, destination);
      if (params) return { handler, params };
    }
    return undefined;
  }
}

function checkDestination(destination: string): void {
  if (isDestination(destination)) return;
  const rule = `start with /, and have at most ${MAX_DESTINATION_LENGTH} characters and no control characters`;
  throw new SessiondError('INVALID_REQUEST', `destination must ${rule}`);
}

function contentOf(body: unknown): [bytes: Buffer, contentType: string] {
  if (body instanceof Uint8Array) return [Buffer.from(body), 'application/octet-stream'];
  if (typeof body === 'string') return [Buffer.from(body), 'text/plain;charset=utf-8'];
  return [Buffer.from(jsonOf(body)), 'application/json'];
}

function jsonOf(body: unknown): string {
  let cause: unknown;
  try {
    const json = JSON.stringify(body ?? null) as string | undefined;
    if (json !== undefined && !isNestedTooDeep(json)) return json;
  } catch (error) {
    // The value contains a cycle or a BigInt, or is nested deeply enough to overflow the stack.
    cause = error;
  }
  throw new SessiondError('INVALID_REQUEST', `body must be a JSON value, at most ${MAX_JSON_DEPTH} levels deep`, {
    cause,
  });
}
