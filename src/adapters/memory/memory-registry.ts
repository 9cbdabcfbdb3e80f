/* eslint-disable @typescript-eslint/require-await -- the port is asynchronous, and memory is not */
import {
  MAX_LISTED_CONNECTIONS,
  type ConnectionRegistry,
  type NewConnection,
  type Place,
  type RegistryListener,
  type Standing,
} from '../../application/ports/connection-registry.js';
import { socketsOverLimit } from '../../domain/socket-limits.js';

/** One process holds every socket, so places need no lease and no word is ever lost. */
export class MemoryRegistry implements ConnectionRegistry {
  private readonly byUser = new Map<string, Set<Place>>();
  private readonly dismissed = new WeakSet<Place>();
  private readonly listeners = new Set<RegistryListener>();

  async register(connection: NewConnection, maximum: number): Promise<Place> {
    const place = { ...connection, connectedAt: Date.now() };
    this.add(place, maximum);
    return place;
  }

  async renew(place: Place, maximum: number): Promise<Standing> {
    if (this.dismissed.has(place)) return 'dismissed';
    const places = this.byUser.get(place.userId) ?? new Set();
    if (places.has(place)) return 'held';
    if (places.size === maximum) return 'evicted';
    this.add(place, maximum);
    return 'held';
  }

  async release(place: Place): Promise<void> {
    const places = this.byUser.get(place.userId);
    if (places?.delete(place) && places.size === 0) this.byUser.delete(place.userId);
  }

  async list(userId: string): Promise<Place[]> {
    return [...(this.byUser.get(userId) ?? [])].slice(0, MAX_LISTED_CONNECTIONS);
  }

  async dismiss(userId: string | undefined): Promise<void> {
    for (const places of userId === undefined ? this.byUser.values() : [this.byUser.get(userId) ?? []]) {
      for (const place of places) if (place.sessionId === undefined) this.dismissed.add(place);
    }
    for (const listener of this.listeners) listener.stale(userId);
  }

  async listen(listener: RegistryListener): Promise<() => void> {
    this.listeners.add(listener);
    return () => void this.listeners.delete(listener);
  }

  private add(place: Place, maximum: number): void {
    const places = this.byUser.get(place.userId) ?? new Set();
    this.byUser.set(place.userId, places.add(place));
    for (const evicted of socketsOverLimit([...places], maximum)) {
      places.delete(evicted);
      for (const listener of this.listeners) listener.evicted(evicted.connectionId);
    }
  }
}
