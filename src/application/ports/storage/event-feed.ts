import type { RolesChanged, SessionEvent, StoreEvent } from '../../../domain/session/event.js';

export interface FeedListener {
  event(event: SessionEvent): void;
  /** Called for each change that `SessionStore.changeRoles` makes. */
  rolesChanged?(event: RolesChanged): void;
  /**
   * Called when events may have been missed. The listener must check any state that depends on them against the store.
   */
  gap?(): void;
  /** While this returns true, a feed that polls may deliver events to this listener up to two seconds late. */
  mayWait?(): boolean;
}

/** Reports when sessions are created and when they end. */
export interface EventFeed {
  /**
   * Calls `listener` for each change that this node makes, before the store call that made the change resolves. Each
   * change is therefore reported once in the whole cluster.
   */
  onOwnChange(listener: (event: SessionEvent) => void): void;

  /**
   * Subscribes to the changes made by all nodes, starting when the promise resolves. Delivery is at most once. Returns
   * a function that unsubscribes.
   */
  listen(listener: FeedListener): Promise<() => void>;
}

/** Passes an event to the listener's method for its kind. */
export function notify(listener: FeedListener, event: StoreEvent): void {
  if (event.kind === 'roles-changed') listener.rolesChanged?.(event);
  else listener.event(event);
}
