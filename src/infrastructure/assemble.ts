import { setTimeout as pause } from 'node:timers/promises';
import type { Api } from '../adapters/http/api.js';
import type { Logger } from '../application/ports/logger.js';
import { startBackgroundWork } from './background.js';
import type { Adapters } from './library/adapters.js';
import type { Extensions, Sessiond } from './library/sessiond.js';
import { Lifecycle } from './lifecycle.js';
import { checkAdapters } from './library/check-adapters.js';
import type { Settings } from './settings/schema.js';
import { bindAudit } from './wiring/audit.js';
import { Wiring } from './wiring/container.js';
import { bindHttp } from './wiring/http.js';
import { bindMetrics } from './wiring/metrics.js';
import { bindSockets } from './wiring/sockets.js';
import { bindStorage } from './wiring/storage.js';
import { bindUseCases } from './wiring/use-cases.js';
import { bindUsers } from './wiring/users.js';

export interface Assembly {
  readonly sessiond: Sessiond;
  /** For the server alone: an application's own middleware must see every request. */
  readonly api: Pick<Api, 'shortcut'>;
}

/** Builds a running node from checked settings. If that fails, whatever was opened is closed again. */
export async function assemble(settings: Settings, logger: Logger, extensions: Extensions = {}): Promise<Assembly> {
  const { adapters = {} } = extensions;
  checkAdapters(adapters);
  const lifecycle = new Lifecycle();
  const wiring = new Wiring();
  for (const name of Object.keys(adapters) as (keyof Adapters)[]) {
    const adapter = adapters[name];
    if (adapter) wiring.bind(name, [], () => adapter);
  }
  wiring.bind('logger', [], () => logger);
  wiring.bind('settings', [], () => settings);
  wiring.bind('extensions', [], () => extensions);
  wiring.bind('lifecycle', [], () => lifecycle);
  for (const bind of [bindStorage, bindUseCases, bindUsers, bindSockets, bindAudit, bindMetrics, bindHttp])
    bind(wiring);

  try {
    if (adapters.store && !adapters.backlog && settings.audit.enabled) {
      logger.warn({}, 'The store is replaced and the backlog is not, so no session is audited');
    }
    await startBackgroundWork(wiring);
    return { sessiond: await publicFaceOf(wiring, settings, lifecycle), api: await wiring.get('api') };
  } catch (error) {
    await lifecycle.close();
    throw error;
  }
}

async function publicFaceOf(wiring: Wiring, settings: Settings, lifecycle: Lifecycle): Promise<Sessiond> {
  const readiness = await wiring.get('readiness');
  const api = await wiring.get('api');
  const sessionMiddleware = await wiring.get('sessionMiddleware');
  const liveAudit = await wiring.get('liveAudit');
  const broker = await wiring.get('broker');
  const endpoint = settings.websocket.enabled ? await wiring.get('endpoint') : undefined;
  let servesRoutes = false;

  return {
    // The routes know best what counts as use, and the health checks must answer without the store.
    middleware:
      () =>
      (ctx, next): unknown =>
        servesRoutes && api.serves(ctx) ? next() : sessionMiddleware(ctx, next),
    routes: () => {
      servesRoutes = true;
      return api.middleware;
    },
    attach: (server) => endpoint?.attach(server),
    events: (await wiring.get('sessionEvents')).emitter,
    sessions: await wiring.get('sessions'),
    stomp: {
      handle: (pattern, handler) => broker.handle(pattern, handler),
      publish: (publication) => broker.publish(publication),
    },
    drain: async () => {
      readiness.draining = true;
      await pause(settings.server.drainDelay);
      liveAudit.close();
      await endpoint?.close();
    },
    close: () => lifecycle.close(),
  };
}
