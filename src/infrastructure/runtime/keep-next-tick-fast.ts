import { executionAsyncResource } from 'node:async_hooks';

const kept: object[] = [];

/**
 * Keeps one of the objects that `process.nextTick` queues. If none exists during a few full garbage collections, as in
 * an idle process, V8 forgets their shape and creates them the slow way from then on. Each request queues several.
 */
export function keepNextTickFast(): void {
  if (kept.length === 0) process.nextTick(() => kept.push(executionAsyncResource()));
}
