import type { Topic } from '../../../domain/messaging/destination.js';
import type { Budget } from '../../budget.js';
import type { BusMessage, MessageBus } from '../../ports/storage/message-bus.js';
import type { MessageLog } from './message-log.js';

interface Payload {
  readonly headers: BusMessage['headers'];
  readonly base64: string;
}

export class EngineBus implements MessageBus {
  /** All listeners must receive the same message object. */
  private readonly decoded = new WeakMap<Payload, BusMessage>();

  constructor(private readonly messages: MessageLog) {}

  publish(topic: Topic, { headers, body }: BusMessage, budget?: Budget): Promise<void> {
    const payload: Payload = { headers, base64: body.toString('base64') };
    return this.messages.publish(channelOf(topic), payload, budget);
  }

  subscribe(topic: Topic, listener: (message: BusMessage) => void): Promise<() => void> {
    return this.messages.subscribe(channelOf(topic), (payload: Payload) => {
      const { headers, base64 } = payload;
      const message = this.decoded.get(payload) ?? { headers, body: Buffer.from(base64, 'base64') };
      this.decoded.set(payload, message);
      listener(message);
    });
  }
}

function channelOf({ userId, destination }: Topic): string {
  return `to:${userId === undefined ? '' : JSON.stringify(userId)}${destination}`;
}
