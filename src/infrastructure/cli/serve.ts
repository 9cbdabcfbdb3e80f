import { createLogger } from '../../adapters/log/logger.js';
import { startServer } from '../server.js';
import { checkForProduction, storeOf } from '../settings/consistency.js';
import type { Configuration } from '../settings/load.js';
import { prepareFirstStart } from './first-start.js';

const EXIT_WITHIN_MS = 9500;

export async function serve({ settings, profile }: Configuration): Promise<void> {
  if (profile === 'prod') checkForProduction(settings, 'server');
  const stopRequested = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, resolve);
  });
  // Whatever hangs, a start or a stop, the process leaves in the time that it promises.
  void stopRequested.then(() => setTimeout(() => process.exit(0), EXIT_WITHIN_MS).unref());

  const logger = createLogger(settings.log.level);
  const first = profile === 'prod' ? undefined : await prepareFirstStart(settings);
  const server = await startServer(first?.settings ?? settings, logger);
  logger.info({ url: server.url, store: storeOf(settings), profile }, 'Listening');
  process.stdout.write(first?.welcome(server.url) ?? '');

  logger.info({ signal: await stopRequested }, 'Draining');
  await server.stop();
  logger.info({}, 'Stopped');
}
