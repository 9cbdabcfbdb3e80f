import { randomUUID } from 'node:crypto';
import { Budget } from '../../../application/budget.js';
import type { BusMessage } from '../../../application/ports/storage/message-bus.js';
import type { Principal } from '../../../application/sockets/authenticate-socket.js';
import type { AuthenticatedSocket } from '../../../application/sockets/authenticated-socket.js';
import type { Delivery } from '../../../application/sockets/broker.js';
import { Subscriptions, type SubscriptionOwner } from '../../../application/sockets/subscriptions.js';
import { DISMISSAL_REASONS, type DismissalCode } from '../../../domain/messaging/socket-limits.js';
import { ProtocolError, requiredHeader, type Frame } from '../codec/frame.js';
import { messageFramer, toBusMessage } from '../codec/message-frames.js';
import type { SocketServices } from '../server/socket-services.js';
import type { FrameWriter } from './frame-writer.js';
import type { StompError } from './stomp-error.js';
import { Transactions } from './transactions.js';

const MAX_ID_LENGTH = 1024;
/** Bytes counted for each message in a transaction on top of its text, so that empty messages also fill the buffer. */
const HELD_MESSAGE_OVERHEAD = 256;

/** Handles the frames that a client sends between CONNECTED and DISCONNECT. */
export class FrameHandler implements SubscriptionOwner {
  readonly socket: AuthenticatedSocket & { readonly subscriptions: Subscriptions };
  private transactions: Transactions<() => Promise<unknown>> | undefined;

  constructor(
    principal: Principal,
    dismiss: AuthenticatedSocket['dismiss'],
    private readonly writer: FrameWriter,
    private readonly services: SocketServices,
  ) {
    const subscriptions = new Subscriptions(this, services);
    this.socket = { ...principal, connectionId: randomUUID(), subscriptions, dismiss };
  }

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
        return this.socket.subscriptions.remove(this.subscriptionIdOf(frame));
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

  /** Tells the client why its socket is being closed. */
  notifyClosing(code: DismissalCode): void {
    this.writer.sendLast(
      'MESSAGE',
      ...this.noticeOf({ type: 'SESSION_CLOSED', code, reason: DISMISSAL_REASONS[code] }),
    );
  }

  /** Reports an error without an ERROR frame, on which some clients would open a new socket. */
  notifyDropped({ code, message: reason, retryAfter }: StompError, frame: Frame | undefined): void {
    const about = { destination: frame?.headers.get('destination'), receiptId: frame?.headers.get('receipt') };
    this.writer.sendFrame('MESSAGE', ...this.noticeOf({ type: 'MESSAGE_DROPPED', code, reason, retryAfter, ...about }));
  }

  subscriptionEnded(destination: string, reason: string): void {
    if (this.noticeSubscription() === undefined) return;
    const notice = { type: 'SUBSCRIPTION_ENDED', code: 'FORBIDDEN', reason, destination };
    this.writer.sendFrame('MESSAGE', ...this.noticeOf(notice));
  }

  sendUnasked(subscriptionId: string, message: BusMessage): void {
    this.writer.send(messageFramer(subscriptionId, this.writer.version, false)(message));
  }

  private noticeSubscription(): string | undefined {
    return this.socket.subscriptions.idOf(this.services.noticeDestination);
  }

  /** A notice needs no subscription, because a client can still read it as an unhandled message. */
  private noticeOf(notice: object): [headers: [string, string][], body: Buffer] {
    const [subscription, destination] = [this.noticeSubscription() ?? 'session', this.services.noticeDestination];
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
      await this.services.admitMessage.checkSession(this.socket, 'use', this.budget());
      await deliver();
    }
  }

  private subscribe(frame: Frame): Promise<void> {
    const { subscriptions } = this.socket;
    const [destination, id] = [this.destinationOf(frame), this.subscriptionIdOf(frame)];
    if (subscriptions.has(id)) throw new ProtocolError('That subscription id is already in use');
    const frameOf = messageFramer(id, this.writer.version, (frame.headers.get('ack') ?? 'auto') !== 'auto');
    const send = (message: BusMessage): void => this.writer.send(frameOf(message));
    const { headers } = toBusMessage(frame, this.services.tokenHeader);
    return subscriptions.add({ id, destination, headers, send }, this.budget());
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
