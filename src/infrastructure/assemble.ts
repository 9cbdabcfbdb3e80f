import type { Server } from 'node:http';
import { setTimeout as pause } from 'node:timers/promises';
import type { Middleware } from 'koa';
import { createLogger } from '../adapters/log/logger.js';
import { repeat } from '../application/repeat.js';
import { Lifecycle } from './lifecycle.js';
import type { Settings } from './settings/schema.js';
import { Wiring } from './wiring/container.js';
import { bindHttp } from './wiring/http.js';
import type { Adapters } from './wiring/services.js';
import { bindSockets } from './wiring/sockets.js';
import { bindStorage } from './wiring/storage.js';
import { bindUseCases } from './wiring/use-cases.js';
import { bindUsers } from './wiring/users.js';

const SWEEP_INTERVAL_MS = 500;

export interface Sessiond {
  /** The HTTP routes. Any other request is passed on. */
  routes(): Middleware;
  /** Serves STOMP on this server. Call it once the server has its request handler. */
  attach(server: Server): void;
  /** Makes `/health/ready` answer 503, gives load balancers `server.drain-delay` to notice, and closes the sockets. */
  drain(): Promise<void>;
  /** Stops all background work and closes all connections. Sessions in Redis live on. */
  close(): Promise<void>;
}

/** Builds a running node from checked settings. If that fails, whatever was opened is closed again. */
export async function assemble(settings: Settings, adapters: Partial<Adapters> = {}): Promise<Sessiond> {
  const lifecycle = new Lifecycle();
  const wiring = new Wiring();
  for (const name of Object.keys(adapters) as (keyof Adapters)[]) {
    const adapter = adapters[name];
    if (adapter) wiring.bind(name, [], () => adapter);
  }
  wiring.bind('settings', [], () => settings);
  wiring.bind('lifecycle', [], () => lifecycle);
  wiring.bind('logger', [], () => createLogger(settings.log.level));
  for (const bind of [bindStorage, bindUseCases, bindUsers, bindSockets, bindHttp]) bind(wiring);

  try {
    return await start(wiring, lifecycle);
  } catch (error) {
    await lifecycle.close();
    throw error;
  }
}

async function start(wiring: Wiring, lifecycle: Lifecycle): Promise<Sessiond> {
  const expiry = await wiring.get('expiry');
  const journal = await wiring.get('journal');
  const readiness = await wiring.get('readiness');
  const api = await wiring.get('api');
  const settings = await wiring.get('settings');
  const endpoint = settings.websocket.enabled ? await wiring.get('endpoint') : undefined;

  const sweeping = repeat(
    SWEEP_INTERVAL_MS,
    async () => ((await expiry.sweep()).more ? 'again' : undefined),
    (error) => journal.failed(error, 'the expiry sweep'),
  );
  // Not awaited: a sweep that is waiting for Redis ends when the store closes.
  lifecycle.onClose(() => void sweeping.stop());

  return {
    routes: () => api,
    attach: (server) => endpoint?.attach(server),
    drain: async () => {
      readiness.draining = true;
      await pause(settings.server.drainDelay);
      await endpoint?.close();
    },
    close: () => lifecycle.close(),
  };
}
