import type { SessionEvent, StoreEvent } from '../../../domain/session/event.js';
import { notify, type EventFeed, type FeedListener } from '../../ports/storage/event-feed.js';
import type { MessageLog } from './message-log.js';

const CHANNEL = 'sessions';

export class EngineFeed implements EventFeed {
  private readonly ownListeners: ((event: SessionEvent) => void)[] = [];

  constructor(private readonly messages: MessageLog) {}

  onOwnChange(listener: (event: SessionEvent) => void): void {
    this.ownListeners.push(listener);
  }

  listen(listener: FeedListener): Promise<() => void> {
    // JSON omits the `userId` of an anonymous session.
    const onEvent = (event: StoreEvent): void => notify(listener, Object.assign({ userId: undefined }, event));
    return this.messages.subscribe(
      CHANNEL,
      onEvent,
      () => listener.gap?.(),
      () => listener.mayWait?.() ?? false,
    );
  }

  /** Reports a change that this node has stored. */
  emit(event: StoreEvent): void {
    this.messages.notify(CHANNEL, event);
    if (event.kind !== 'roles-changed') for (const listener of this.ownListeners) listener(event);
  }
}
