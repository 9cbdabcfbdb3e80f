import { notify, type EventFeed, type FeedListener } from '../../../../application/ports/storage/event-feed.js';
import type { SessionEvent } from '../../../../domain/session/event.js';
import type { Subscriber } from '../../connection/subscriber.js';
import { decodeEvent } from '../../records.js';
import type { WorkWatch } from './work-watch.js';

export class RedisFeed implements EventFeed {
  private readonly ownListeners: ((event: SessionEvent) => void)[] = [];

  constructor(
    private readonly subscriber: Subscriber,
    readonly channel: string,
    private readonly work: WorkWatch,
  ) {}

  onOwnChange(listener: (event: SessionEvent) => void): void {
    this.ownListeners.push(listener);
  }

  listen(listener: FeedListener): Promise<() => void> {
    return this.subscriber.subscribe(this.channel, {
      message: (payload) => {
        const event = decodeEvent(payload.toString());
        if (event) notify(listener, event);
      },
      gap: () => listener.gap?.(),
    });
  }

  /** Passes an event from one of this node's own script calls to the work watch and the `onOwnChange` listeners. */
  announce(text: string): void {
    this.work.note(text);
    const event = decodeEvent(text);
    if (event && event.kind !== 'roles-changed') for (const listener of this.ownListeners) listener(event);
  }
}
