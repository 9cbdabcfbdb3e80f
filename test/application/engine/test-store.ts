import { setImmediate as nextTurn } from 'node:timers/promises';
import { MapBackend } from '../../../examples/map-backend.js';
import { openEngine } from '../../../src/application/engine/engine.js';
import { recordingLogger } from '../../support/nodes.js';

const METHODS = ['get', 'compareAndSet', 'scan', 'count', 'sum'];
const OPTIONS = {
  rememberEndedMs: 1_800_000,
  maxAnonymous: 1000,
  maxAnonymousBytes: 1e6,
  maxBacklog: 1e6,
  timeoutMs: 10_000,
};

/** One store in memory that any number of engines share. `skewMs` moves its clock. */
export class TestStore extends MapBackend {
  skewMs = 0;
  nodes = [];

  async get(keys) {
    const { records, now } = await super.get(keys);
    return { records, now: now + this.skewMs };
  }

  /** Opens an engine. Each of its calls goes through `node.intercept(method, args, call)`, which a test can replace. */
  open(options = {}) {
    const log = recordingLogger();
    const send = (method, args) => node.intercept(method, args, () => this[method](...args));
    const link = Object.fromEntries(
      METHODS.map((method) => [method, (...args) => nextTurn().then(() => send(method, args))]),
    );
    const storage = openEngine(link, { ...OPTIONS, ...options }, log, { storeCall: () => undefined });
    const node = { ...storage, logs: log.lines, intercept: (method, args, call) => call() };
    this.nodes.push(node);
    return node;
  }

  /** Returns the number of records of each kind. */
  kinds() {
    const counts = {};
    for (const key of this.records.keys()) counts[key.split(':')[0]] = (counts[key.split(':')[0]] ?? 0) + 1;
    return counts;
  }

  stop() {
    return Promise.all(this.nodes.map((node) => node.close()));
  }
}

export async function sweepAll({ expiry }) {
  while ((await expiry.sweep()).more);
}

/** Takes and acknowledges every waiting audit event. */
export async function drain({ backlog }) {
  const events = [];
  do {
    const batch = await backlog.take();
    events.push(...batch.events);
    await batch.acknowledge();
  } while ((await backlog.depth()).waiting > 0);
  return events;
}
