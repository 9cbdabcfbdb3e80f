import { notify, type EventFeed, type FeedListener } from '../../application/ports/storage/event-feed.js';
import type { SessionEvent, StoreEvent } from '../../domain/session/event.js';

export class MemoryFeed implements EventFeed {
  private readonly listeners = new Set<FeedListener>();

  onOwnChange(listener: (event: SessionEvent) => void): void {
    this.listeners.add({ event: listener });
  }

  listen(listener: FeedListener): Promise<() => void> {
    // Wrap the listener, so that subscribing it twice creates two subscriptions.
    const own: FeedListener = {
      event: (event) => listener.event(event),
      rolesChanged: (event) => listener.rolesChanged?.(event),
    };
    this.listeners.add(own);
    return Promise.resolve(() => void this.listeners.delete(own));
  }

  emit(event: StoreEvent): void {
    for (const listener of this.listeners) notify(listener, event);
  }
}
