import { once } from 'node:events';
import { createServer, type Server } from 'node:http';
import type { AddressInfo } from 'node:net';
import Koa from 'koa';
import { limitConnections } from '../../adapters/http/server/connection-limit.js';
import { noSuchRoute } from '../../adapters/http/server/no-such-route.js';
import { QuickRequest } from '../../adapters/http/server/quick-request.js';
import { reasonOf } from '../../application/errors.js';
import type { Logger } from '../../application/ports/telemetry/logger.js';
import type { Settings } from '../settings/schema/schema.js';
import { assemble } from './assemble.js';
import { keepNextTickFast } from './keep-next-tick-fast.js';

export interface RunningServer {
  readonly url: string;
  /** Drains, and then closes everything. */
  stop(): Promise<void>;
}

/** Measured from the start of the drain. It leaves time to finish shutting down within the documented ten seconds. */
const FORCE_CLOSE_AFTER_MS = 8000;
/** Large enough for a burst of thousands of new connections. The kernel may apply a lower limit. */
const LISTEN_BACKLOG = 16_384;

export async function startServer(settings: Settings, logger: Logger): Promise<RunningServer> {
  const { host, port, keepAliveTimeout, requestTimeout, maxConnections } = settings.server;
  keepNextTickFast();
  const { sessiond, api } = await assemble(settings, logger);
  const app = new Koa().use(sessiond.routes()).use(noSuchRoute);
  // The routes handle their own errors, so an error here means that the client disconnected.
  app.on('error', (error) => logger.debug({ reason: reasonOf(error) }, 'A response could not be delivered'));

  let draining = false;
  const handle = app.callback();
  const timeouts = {
    keepAliveTimeout,
    requestTimeout,
    headersTimeout: requestTimeout,
    connectionsCheckingInterval: 1000,
  };
  const server = createServer({ ...timeouts, IncomingMessage: QuickRequest }, (request, response) => {
    if (draining) response.setHeader('Connection', 'close');
    if (!api.serveFrequent(app, request, response)) void handle(request, response);
  });
  sessiond.attach(server);
  limitConnections(server, maxConnections);
  try {
    await once(server.listen({ host, port, backlog: LISTEN_BACKLOG }), 'listening');
  } catch (error) {
    await sessiond.close();
    throw error;
  }

  return {
    url: urlOf(server.address() as AddressInfo),
    stop: async () => {
      draining = true;
      const forceCloseAt = performance.now() + FORCE_CLOSE_AFTER_MS;
      await sessiond.drain();
      await finishRequests(server, forceCloseAt - performance.now());
      await sessiond.close();
    },
  };
}

async function finishRequests(server: Server, withinMs: number): Promise<void> {
  const idle = setInterval(() => server.closeIdleConnections(), 50);
  const forceClose = setTimeout(() => server.closeAllConnections(), withinMs);
  await new Promise((resolve) => server.close(resolve));
  clearInterval(idle);
  clearTimeout(forceClose);
}

function urlOf({ address, port }: AddressInfo): string {
  const host = address === '0.0.0.0' || address === '::' ? '127.0.0.1' : address;
  return `http://${host.includes(':') ? `[${host}]` : host}:${port}`;
}
