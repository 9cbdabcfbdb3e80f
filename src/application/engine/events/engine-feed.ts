import type { SessionEvent } from '../../../domain/session/event.js';
import type { EventFeed, FeedListener } from '../../ports/storage/event-feed.js';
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
    const onEvent = (event: SessionEvent): void => listener.event({ ...event, userId: event.userId });
    return this.messages.subscribe(CHANNEL, onEvent, () => listener.gap?.());
  }

  /** Reports a change that this node has stored. */
  emit(event: SessionEvent): void {
    this.messages.notify(CHANNEL, event);
    for (const listener of this.ownListeners) listener(event);
  }
}
