import { randomUUID } from 'node:crypto';
import { Budget } from '../../../application/budget.js';
import { SessiondError } from '../../../application/errors.js';
import type { BusMessage } from '../../../application/ports/storage/message-bus.js';
import type { AuthenticatedSocket } from '../../../application/sockets/authenticated-socket.js';
import type { Delivery } from '../../../application/sockets/broker.js';
import { DISMISSAL_REASONS, type DismissalCode } from '../../../domain/messaging/socket-limits.js';
import { ProtocolError, requiredHeader, type Frame } from '../codec/frame.js';
import { messageFramer, toBusMessage } from '../codec/message-frames.js';
import type { SocketServices } from '../server/socket-services.js';
import type { FrameWriter } from './frame-writer.js';
import { Transactions } from './transactions.js';

interface Subscription {
  readonly destination: string;
  readonly stop: () => void;
}

const MAX_ID_LENGTH = 1024;
/** Bytes counted for each message in a transaction on top of its text, so that empty messages also fill the buffer. */
const HELD_MESSAGE_OVERHEAD = 256;

/** Handles the frames that a client sends between CONNECTED and DISCONNECT. */
export class FrameHandler {
  private readonly subscriptions = new Map<string, Subscription>();
  private transactions: Transactions<() => Promise<unknown>> | undefined;
  private hasEnded = false;

  constructor(
    readonly socket: AuthenticatedSocket,
    private readonly writer: FrameWriter,
    private readonly services: SocketServices,
  ) {}

  get heldBytes(): number {
    return this.transactions?.bytes ?? 0;
  }

  async handle(frame: Frame): Promise<void> {
    switch (frame.command) {
      case 'SEND':
        return this.send(frame);
      case 'SUBSCRIBE':
        return this.subscribe(frame);
      case 'UNSUBSCRIBE':
        return this.unsubscribe(frame);
      case 'BEGIN':
        return this.openTransactions().begin(idOf(frame, 'transaction'));
      case 'COMMIT':
        return this.commit(frame);
      case 'ABORT':
        return this.openTransactions().abort(idOf(frame, 'transaction'));
      case 'ACK':
      case 'NACK':
        return;
      default:
        throw new ProtocolError(`${frame.command} is not a frame that a connected client may send`);
    }
  }

  /**
   * Tells the client why its socket is being closed. The notice is sent even without a subscription, because a client
   * can still read it as an unhandled message.
   */
  notify(code: DismissalCode): void {
    const notice = { type: 'SESSION_CLOSED', code, reason: DISMISSAL_REASONS[code] };
    this.writer.sendLast('MESSAGE', ...this.noticeOf(notice, this.noticeSubscription() ?? 'session'));
  }

  /** Ends the subscriptions that the user's current roles do not allow. The socket stays open. */
  endForbiddenSubscriptions(): void {
    for (const [id, { destination, stop }] of this.subscriptions) {
      if (this.services.broker.readableTopic(this.socket, destination)) continue;
      stop();
      this.subscriptions.delete(id);
      const notice = { type: 'SUBSCRIPTION_ENDED', code: 'FORBIDDEN', reason: 'Your roles have changed', destination };
      const subscription = this.noticeSubscription();
      if (subscription !== undefined) this.writer.sendFrame('MESSAGE', ...this.noticeOf(notice, subscription));
    }
  }

  stopListening(): void {
    this.hasEnded = true;
    for (const { stop } of this.subscriptions.values()) stop();
    this.subscriptions.clear();
  }

  private noticeSubscription(): string | undefined {
    return [...this.subscriptions].find(([, it]) => it.destination === this.services.noticeDestination)?.[0];
  }

  private noticeOf(notice: object, subscription: string): [headers: [string, string][], body: Buffer] {
    const destination = this.services.noticeDestination;
    const headers = { subscription, destination, 'message-id': randomUUID(), 'content-type': 'application/json' };
    return [Object.entries(headers), Buffer.from(JSON.stringify({ ...notice, timestamp: Date.now() }))];
  }

  /** Checks the destination, records use of the session, applies the rate limit, and then delivers the message. */
  private async send(frame: Frame): Promise<void> {
    const { broker, admitMessage, socketReporter, tokenHeader } = this.services;
    socketReporter.messageArrived(frame.body.length);
    const [destination, { user }] = [this.destinationOf(frame), this.socket];
    const routed = broker.route(this.socket, destination);
    // Reading the session may show that the roles have changed, so the destination is then checked again.
    const deliver: Delivery = (...args) =>
      (this.socket.user === user ? routed : broker.route(this.socket, destination))(...args);
    const budget = this.budget();
    const admit = (): Promise<void> => admitMessage.run(this.socket, budget);
    const message = toBusMessage(frame, tokenHeader);
    const transaction = frame.headers.get('transaction');
    if (transaction !== undefined) {
      return this.openTransactions().add(transaction, () => deliver(message, this.budget()), sizeOf(frame), admit);
    }
    await admit();
    await deliver(message, budget);
  }

  private async commit(frame: Frame): Promise<void> {
    for (const deliver of this.openTransactions().commit(idOf(frame, 'transaction'))) {
      await this.services.admitMessage.useSession(this.socket, this.budget());
      await deliver();
    }
  }

  private async subscribe(frame: Frame): Promise<void> {
    const { broker, limits } = this.services;
    const destination = this.destinationOf(frame);
    const id = this.subscriptionIdOf(frame);
    if (this.subscriptions.has(id)) throw new ProtocolError('That subscription id is already in use');
    if (this.subscriptions.size >= limits.maxSubscriptions) {
      throw new SessiondError('FORBIDDEN', `A socket may have at most ${limits.maxSubscriptions} subscriptions`);
    }
    const frameOf = messageFramer(id, this.writer.version, (frame.headers.get('ack') ?? 'auto') !== 'auto');
    const deliver = (message: BusMessage): void => this.writer.send(frameOf(message));
    const { user } = this.socket;
    const stop = await broker.subscribe(this.socket, destination, deliver);
    if (this.hasEnded) return stop();
    this.subscriptions.set(id, { destination, stop });
    if (this.socket.user !== user) this.endForbiddenSubscriptions();
  }

  private unsubscribe(frame: Frame): void {
    const id = this.subscriptionIdOf(frame);
    this.subscriptions.get(id)?.stop();
    this.subscriptions.delete(id);
  }

  /** In STOMP 1.0 the `id` header is optional, and the destination then identifies the subscription. */
  private subscriptionIdOf(frame: Frame): string {
    return this.writer.version === '1.0' && !frame.headers.has('id') ? this.destinationOf(frame) : idOf(frame, 'id');
  }

  /** STOMP 1.0 clients often put a space after the header's colon, so the value is trimmed for them. */
  private destinationOf(frame: Frame): string {
    const destination = requiredHeader(frame, 'destination');
    return this.writer.version === '1.0' ? destination.trim() : destination;
  }

  private openTransactions(): Transactions<() => Promise<unknown>> {
    return (this.transactions ??= new Transactions());
  }

  private budget(): Budget {
    return new Budget(this.services.limits.storeTimeoutMs);
  }
}

function idOf(frame: Frame, name: 'id' | 'transaction'): string {
  const id = requiredHeader(frame, name);
  if (id.length > MAX_ID_LENGTH) throw new ProtocolError(`${name} may have at most ${MAX_ID_LENGTH} characters`);
  return id;
}

function sizeOf({ headers, body }: Frame): number {
  return [...headers].flat().reduce((sum, text) => sum + text.length, HELD_MESSAGE_OVERHEAD + body.length);
}
