import type { BusMessage, MessageBus } from '../../application/ports/message-bus.js';
import type { Topic } from '../../domain/destination.js';

type Listener = (message: BusMessage) => void;

export class MemoryBus implements MessageBus {
  private readonly listeners = new Map<string, Set<Listener>>();

  publish(topic: Topic, message: BusMessage): Promise<void> {
    for (const listener of this.listeners.get(nameOf(topic)) ?? []) listener(message);
    return Promise.resolve();
  }

  subscribe(topic: Topic, listener: Listener): Promise<() => void> {
    const name = nameOf(topic);
    const listeners = this.listeners.get(name) ?? new Set();
    this.listeners.set(name, listeners.add(listener));
    return Promise.resolve(() => {
      if (listeners.delete(listener) && listeners.size === 0) this.listeners.delete(name);
    });
  }
}

function nameOf({ userId = '', destination }: Topic): string {
  return `${userId}\n${destination}`;
}
