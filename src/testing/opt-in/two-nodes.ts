// Helpers that race two nodes against each other.
import type { SessionEvent } from '../../domain/session/event.js';
import { atOnce } from '../contract.js';
import type { Ports } from './port-groups.js';

export interface TwoNodes {
  readonly one: Ports;
  readonly other: Ports;
}

/**
 * How many records a race with one winner is run on. A store may queue a node's calls for the same record, and then
 * only the first call of each node races. A single record would let an unguarded store pass by luck.
 */
export const RACES = 12;

export function nodeAt({ one, other }: TwoNodes, index: number): Ports {
  return index % 2 === 0 ? one : other;
}

/** Starts `count` calls at once, on each node in turn. */
export function race<Result>(
  nodes: TwoNodes,
  count: number,
  work: (node: Ports, index: number) => Promise<Result>,
): Promise<Result[]> {
  return atOnce(count, (index) => work(nodeAt(nodes, index), index));
}

export function onBoth<Result>(
  nodes: TwoNodes,
  work: (node: Ports, index: number) => Promise<Result>,
): Promise<Result[]> {
  return race(nodes, 2, work);
}

export function summaryOf(event: SessionEvent): string {
  return `${event.sessionId} ${event.kind === 'ended' ? event.cause.code : event.kind}`;
}

/** Collects the endings that either node reports as its own. A store for one process is given as both nodes. */
export function ownEndings({ one, other }: TwoNodes): string[] {
  const endings: string[] = [];
  for (const feed of new Set([one.feed, other.feed])) {
    feed.onOwnChange((event) => {
      if (event.kind === 'ended') endings.push(summaryOf(event));
    });
  }
  return endings;
}

export function endingsOf(sessions: readonly { id: string }[], code: string): string[] {
  return sessions.map(({ id }) => `${id} ${code}`).sort();
}
