import type { Budget } from '../budget.js';
import { SessiondError } from '../errors.js';
import type { BusMessage } from '../ports/storage/message-bus.js';
import type { AdmitMessage } from './admit-message.js';
import type { AuthenticatedSocket, SocketSubscriptions } from './authenticated-socket.js';
import { asApplicationFault, type Broker, type SubscriptionTarget } from './broker.js';
import { addressed } from './outgoing-message.js';
import { runHooks, type SubscribeRequest } from './run-hooks.js';
import type { SocketReporter } from './socket-reporter.js';
import type { SubscriberRemovals } from './subscriber-removals.js';

export interface SubscriptionServices {
  readonly broker: Broker;
  readonly admitMessage: AdmitMessage;
  readonly subscriberRemovals: SubscriberRemovals;
  readonly socketReporter: SocketReporter;
  readonly limits: { readonly maxSubscriptions: number; readonly hookTimeoutMs: number };
}

/** The protocol's side of a socket's subscriptions. */
export interface SubscriptionOwner {
  readonly socket: AuthenticatedSocket;
  /** Called when the server has ended a subscription, and the socket stays open. */
  subscriptionEnded(destination: string, reason: string): void;
  /** Sends a message for which the client has no subscription. */
  sendUnasked(subscriptionId: string, message: BusMessage): void;
}

export interface NewSubscription {
  readonly id: string;
  readonly destination: string;
  readonly headers: BusMessage['headers'];
  readonly send: (message: BusMessage) => void;
}

interface Subscription extends Omit<NewSubscription, 'id'> {
  /** The destination in its usual spelling. */
  readonly name: string;
  /** Set once the subscription is allowed and receives messages. */
  stop: (() => void) | undefined;
}

const MAX_HELD_REPLIES = 100;
const NO_HEADERS: BusMessage['headers'] = [];

/** The subscriptions of one socket. One that waits for its hooks is listed too, so that a removal reaches it. */
export class Subscriptions implements SocketSubscriptions {
  private readonly byId = new Map<string, Subscription>();
  private isClosed = false;

  constructor(
    private readonly owner: SubscriptionOwner,
    private readonly services: SubscriptionServices,
  ) {}

  has(id: string): boolean {
    return this.byId.has(id);
  }

  names(): string[] {
    return [...this.byId.values()].map(({ name }) => name);
  }

  /** Returns the ID of a subscription that receives messages for this destination. */
  idOf(name: string): string | undefined {
    return [...this.byId].find(([, it]) => it.name === name && it.stop)?.[0];
  }

  /** If this rejects, the socket must be closed. Its client could not tell that it receives nothing. */
  async add({ id, destination, headers, send }: NewSubscription, budget: Budget): Promise<void> {
    const { broker, admitMessage, subscriberRemovals, limits } = this.services;
    if (this.byId.size >= limits.maxSubscriptions) {
      throw new SessiondError('FORBIDDEN', `A socket may have at most ${limits.maxSubscriptions} subscriptions`);
    }
    // A hook may answer with private data, so it must not run after a logout whose event is still on its way.
    const { name, topic, hooks } = this.targetOf(destination);
    if (hooks.length > 0) await admitMessage.runForHooks(this.owner.socket, budget);
    await subscriberRemovals.listen();
    if (this.isClosed) return;

    const subscription: Subscription = {
      destination,
      name,
      headers: hooks.length > 0 ? headers : NO_HEADERS,
      send: name === destination ? send : (message) => send(redirected(message, destination)),
      stop: undefined,
    };
    this.byId.set(id, subscription);
    // If the user's roles change during the waits below, the decision is made again.
    while (this.byId.has(id) && !subscription.stop) {
      const { user } = this.owner.socket;
      const target = this.targetOf(destination);
      const sendReplies = target.hooks.length > 0 ? await this.authorize(id, subscription, target) : undefined;
      const stop = topic && (await broker.subscribe(topic, (it) => subscription.stop && subscription.send(it)));
      if (!this.byId.has(id) || this.owner.socket.user !== user) {
        stop?.();
        continue;
      }
      if (stop) subscription.stop = stop;
      else this.byId.delete(id);
      sendReplies?.();
    }
  }

  remove(id: string): void {
    const subscription = this.byId.get(id);
    if (!subscription) return;
    this.byId.delete(id);
    subscription.stop?.();
    subscription.stop = undefined;
  }

  deliver(name: string, message: BusMessage, needsNoSubscription: boolean): boolean {
    if (needsNoSubscription && !this.isClosed) {
      this.owner.sendUnasked(name, message);
      return true;
    }
    const receivers = [...this.byId.values()].filter((it) => it.name === name && it.stop);
    for (const { send } of receivers) send(message);
    return receivers.length > 0;
  }

  endAllTo(name: string): void {
    for (const [id, it] of this.byId) if (it.name === name) this.end(id, it, 'The application has unsubscribed you');
  }

  checkAgain(): void {
    const { broker, socketReporter, limits } = this.services;
    const { socket } = this.owner;
    for (const [id, subscription] of this.byId) {
      // `add` checks a subscription that is still being decided.
      if (!subscription.stop) continue;
      const { destination, headers } = subscription;
      const end = (): void => this.end(id, subscription, 'Your roles have changed');
      const target = broker.targetOf(socket, destination);
      if (!target) end();
      if (!target?.topic || target.hooks.length === 0) continue;
      const request = { destination, headers: Object.fromEntries(headers), reply: () => undefined };
      runHooks(socket, target, request, limits.hookTimeoutMs).then(
        ({ isAllowed }) => isAllowed || end(),
        (error: unknown) => {
          end();
          socketReporter.failed(error, 'an onSubscribe hook');
        },
      );
    }
  }

  close(): void {
    this.isClosed = true;
    for (const id of this.byId.keys()) this.remove(id);
  }

  private targetOf(destination: string): SubscriptionTarget {
    const target = this.services.broker.targetOf(this.owner.socket, destination);
    if (!target) throw forbidden(destination);
    return target;
  }

  /** Runs the hooks, and returns a function that sends the replies that they have made so far. */
  private async authorize(id: string, subscription: Subscription, target: SubscriptionTarget): Promise<() => void> {
    const { broker, limits } = this.services;
    const { socket } = this.owner;
    const { destination, name, headers } = subscription;
    let held: (() => unknown)[] | undefined = [];
    let hasAnswered = false;
    const { user } = socket;
    // An answer may come late, when the client has used its ID again or the user has other roles.
    const isStillWanted = (): boolean =>
      target.topic ? subscription.stop !== undefined : !this.byId.has(id) && socket.user === user;

    const reply: SubscribeRequest['reply'] = (content) => {
      if (typeof content !== 'object' || !('body' in content)) throw new TypeError('reply takes { body, headers? }');
      const { destination: to = name } = content;
      const isAnswer = to === name || to === destination;
      if (isAnswer && hasAnswered && !target.topic) throw new Error(`${destination} can be answered only once`);
      const send = asApplicationFault(() => {
        if (!isAnswer) return broker.prepareReply(socket, to, content);
        const message = addressed(name, broker.encode(content));
        return () => isStillWanted() && subscription.send(message);
      });
      hasAnswered ||= isAnswer;
      if (!held) send();
      else if (held.length < MAX_HELD_REPLIES) held.push(send);
      else throw new Error(`A hook may reply at most ${MAX_HELD_REPLIES} times before it has decided`);
    };

    const request = { destination, headers: Object.fromEntries(headers), reply };
    const { isAllowed, answer } = await runHooks(socket, target, request, limits.hookTimeoutMs);
    if (!isAllowed) throw forbidden(destination);
    if (answer !== undefined && !(hasAnswered as boolean)) reply({ body: answer });
    return () => {
      const sends = held ?? [];
      held = undefined;
      for (const send of sends) send();
    };
  }

  private end(id: string, subscription: Subscription, reason: string): void {
    // The client may have used the ID again for another subscription.
    if (this.byId.get(id) !== subscription) return;
    this.remove(id);
    this.owner.subscriptionEnded(subscription.destination, reason);
  }
}

/** Some clients route by the destination header, so it must have the spelling with which they subscribed. */
function redirected({ headers, body }: BusMessage, destination: string): BusMessage {
  return { headers: headers.map(([name, value]) => [name, name === 'destination' ? destination : value]), body };
}

function forbidden(destination: string): SessiondError {
  return new SessiondError('FORBIDDEN', `You may not subscribe to ${destination}`);
}
