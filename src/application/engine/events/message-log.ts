import type { Budget } from '../../budget.js';
import { reasonOf, SessiondError } from '../../errors.js';
import type { Logger } from '../../ports/telemetry/logger.js';
import type { BackendClient } from '../records/backend-client.js';
import { Batcher } from '../records/batcher.js';
import { encode } from '../records/record-format.js';
import { MessageReader } from './message-reader.js';
import type { Message, MessageSlots } from './message-slots.js';

interface Outgoing {
  readonly message: Message;
  readonly length: number;
  readonly budget: Budget;
}

interface Subscription {
  readonly onMessage: (payload: never) => void;
  readonly onGap: (() => void) | undefined;
  readonly mayWait: (() => boolean) | undefined;
  /** The newest batch when the subscription began. */
  after: number;
}

/** No slot has this number, so a reader that starts here looks for the newest batch. */
const UNKNOWN_POSITION = -1;
const MAX_BATCH_LENGTH = 256 * 1024;
const MAX_MESSAGE_LENGTH = 8_000_000;

/** Publish and subscribe between nodes, through records. A node polls only while it has a subscription. */
export class MessageLog {
  private readonly channels = new Map<string, Set<Subscription>>();
  private readonly outgoing = new Batcher((batch: Outgoing[]) => this.append(batch), {
    maxSize: MAX_BATCH_LENGTH,
    sizeOf: ({ length }) => length,
    maxRunning: 1,
  });
  private reader: MessageReader | undefined;
  private lastPublished: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly client: BackendClient,
    private readonly slots: MessageSlots,
    private readonly log: Logger,
  ) {}

  /** The payload must survive conversion to JSON. */
  async publish(channel: string, payload: unknown, budget = this.client.newBudget()): Promise<void> {
    const message = [channel, payload] as const;
    const { length } = encode(message);
    if (length > MAX_MESSAGE_LENGTH) throw new SessiondError('TOO_LARGE', 'The message is too large for the store');
    await this.client.within(budget, () => this.outgoing.add({ message, length, budget }));
  }

  /** Publishes without waiting. A failure is ignored, because receivers also check the store periodically. */
  notify(channel: string, payload: unknown): void {
    this.lastPublished = this.publish(channel, payload).catch(() => undefined);
  }

  /**
   * Returns a function that unsubscribes. All of a channel's subscribers receive the same payload object. It resolves
   * during an outage too, so that a node can start, and a gap is then reported when the store returns. While
   * `mayWait` returns true, the subscriber does not need its messages promptly.
   */
  async subscribe(
    channel: string,
    onMessage: (payload: never) => void,
    onGap?: () => void,
    mayWait?: () => boolean,
  ): Promise<() => void> {
    const after = await this.client.within(undefined, this.slots.findNewest).catch(() => UNKNOWN_POSITION);
    const subscription = { onMessage, onGap, mayWait, after };
    const subscriptions = this.channels.get(channel) ?? new Set();
    this.channels.set(channel, subscriptions.add(subscription));
    this.reader ??= new MessageReader(this.slots, after, {
      batch: (sequence, messages) => this.deliver(sequence, messages),
      gap: (newest) => this.reportGap(newest),
      mayWait: () => this.mayWait(),
    });
    return () => {
      if (subscriptions.delete(subscription) && subscriptions.size === 0) this.channels.delete(channel);
      if (this.channels.size === 0) this.stopReading();
    };
  }

  /** Returns true if no subscriber on this node needs its messages promptly. */
  mayWait(): boolean {
    for (const subscriptions of this.channels.values()) {
      for (const { mayWait } of subscriptions) if (!mayWait?.()) return false;
    }
    return true;
  }

  /** Stops reading, and waits for the messages that `notify` has queued. */
  async close(): Promise<void> {
    this.stopReading();
    await this.lastPublished;
  }

  private stopReading(): void {
    this.reader?.stop();
    this.reader = undefined;
  }

  private async append(batch: readonly Outgoing[]): Promise<never[]> {
    const messages = batch.filter(({ budget }) => budget.remainingMs() > 0).map(({ message }) => message);
    if (messages.length > 0) await this.slots.append(messages, this.client.newBudget());
    this.reader?.wake();
    return [];
  }

  private deliver(sequence: number, messages: readonly Message[]): void {
    for (const [channel, payload] of messages) {
      for (const { after, onMessage } of this.channels.get(channel) ?? []) {
        if (sequence > after) this.guarded(() => onMessage(payload as never));
      }
    }
  }

  private reportGap(newest: number): void {
    for (const subscriptions of this.channels.values()) {
      for (const subscription of subscriptions) {
        subscription.after = Math.min(subscription.after, newest);
        this.guarded(() => subscription.onGap?.());
      }
    }
  }

  /** One listener's error must not keep a message from the others. */
  private guarded(call: () => void): void {
    try {
      call();
    } catch (error) {
      this.log.error({ reason: reasonOf(error) }, 'A listener failed on a message from the store');
    }
  }
}
