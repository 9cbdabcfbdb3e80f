import { setTimeout as pause } from 'node:timers/promises';
import type { Api } from '../../adapters/http/api/api.js';
import { requestHandler } from '../../adapters/http/server/request-handler.js';
import { guardLogger } from '../../adapters/log/guarded-logger.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import type { Adapters } from '../library/adapters.js';
import { checkAdapters } from '../library/check-adapters.js';
import type { Extensions, Sessiond } from '../library/sessiond.js';
import { namedStoreOf } from '../settings/derive/store.js';
import type { Settings } from '../settings/schema/schema.js';
import { bindAudit } from '../wiring/audit.js';
import { bindHttp } from '../wiring/http.js';
import { bindMetrics } from '../wiring/metrics.js';
import { bindOidc } from '../wiring/oidc.js';
import { ServiceContainer } from '../wiring/service-container.js';
import { bindSockets } from '../wiring/sockets.js';
import { bindStorage } from '../wiring/storage.js';
import { bindUseCases } from '../wiring/use-cases.js';
import { bindUsers } from '../wiring/users.js';
import { startBackgroundWork } from './background.js';
import { Lifecycle } from './lifecycle.js';

export interface Assembly {
  readonly sessiond: Sessiond;
  /** Only the standalone server uses the shortcut, because an application's middleware must see every request. */
  readonly api: Pick<Api, 'serveFrequent'>;
  readonly container: ServiceContainer;
}

/** Builds a running node from validated settings. If that fails, everything that was opened is closed again. */
export async function assemble(
  settings: Settings,
  log: Logger,
  extensions: Extensions = {},
  keepsProcessAlive = true,
): Promise<Assembly> {
  const adapters: Partial<Adapters> = extensions.adapters ?? {};
  const warnings = checkAdapters(adapters, settings.audit.enabled);
  const logger = guardLogger(log);
  for (const warning of warnings) logger.warn({}, warning);
  const named = namedStoreOf(settings);
  if (adapters.backend && named !== undefined)
    logger.warn(
      {},
      `The settings choose the ${named} store, which is not used, because adapters.backend holds the sessions`,
    );
  const lifecycle = new Lifecycle(keepsProcessAlive);
  const container = new ServiceContainer();
  container.bind('logger', [], () => logger);
  for (const name of Object.keys(adapters) as (keyof Adapters)[]) {
    const adapter = adapters[name];
    if (adapter) container.bind(name, [], () => adapter);
  }
  container.bind('settings', [], () => settings);
  container.bind('extensions', [], () => extensions);
  container.bind('lifecycle', [], () => lifecycle);
  for (const bind of [bindStorage, bindUseCases, bindUsers, bindSockets, bindAudit, bindMetrics, bindOidc, bindHttp])
    bind(container);

  try {
    await startBackgroundWork(container);
    return {
      sessiond: await buildPublicApi(container, settings, lifecycle),
      api: await container.get('api'),
      container,
    };
  } catch (error) {
    await lifecycle.close();
    throw error;
  }
}

async function buildPublicApi(
  container: ServiceContainer,
  settings: Settings,
  lifecycle: Lifecycle,
): Promise<Sessiond> {
  const readiness = await container.get('readiness');
  const api = await container.get('api');
  const sessionMiddleware = await container.get('sessionMiddleware');
  const logger = await container.get('logger');
  const liveAudit = await container.get('liveAudit');
  const endpoint = settings.websocket.enabled ? await container.get('endpoint') : undefined;

  return {
    middleware: () => sessionMiddleware,
    routes: () => api.mount(),
    handler: () => requestHandler(api, logger),
    attach: (server) => endpoint?.attach(server),
    events: (await container.get('sessionEvents')).emitter,
    sessions: await container.get('sessions'),
    stomp: await container.get('stomp'),
    drain: async () => {
      readiness.draining = true;
      await pause(settings.server.drainDelay);
      liveAudit.close();
      await endpoint?.close();
    },
    close: () => lifecycle.close(),
  };
}
