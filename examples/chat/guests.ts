// The guests of each room. Every node must see the same ones, and they outlive a session, so they are not kept in sessiond.
import { Redis } from 'ioredis';

export interface Guests {
  of(room: string): Promise<string[]>;
  add(room: string, userId: string): Promise<unknown>;
  remove(room: string, userId: string): Promise<unknown>;
  close(): void;
}

export function guestsInRedis(url: string): Guests {
  const redis = new Redis(url, { keyPrefix: 'chat:guests:', commandTimeout: 2000 });
  redis.on('error', (error) => console.error(`Redis: ${error.message}`));
  return {
    of: (room) => redis.smembers(room),
    add: (room, userId) => redis.sadd(room, userId),
    remove: (room, userId) => redis.srem(room, userId),
    close: () => redis.disconnect(),
  };
}

export function guestsInMemory(): Guests {
  const rooms = new Map<string, Set<string>>();
  return {
    of: async (room) => [...(rooms.get(room) ?? [])],
    add: async (room, userId) => rooms.set(room, new Set(rooms.get(room)).add(userId)),
    remove: async (room, userId) => rooms.get(room)?.delete(userId),
    close: () => rooms.clear(),
  };
}
