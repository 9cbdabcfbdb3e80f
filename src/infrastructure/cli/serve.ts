import { hasCode } from '../../adapters/files/private-file.js';
import { createLogger } from '../../adapters/log/logger.js';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import { startServer } from '../server.js';
import { checkForProduction, storeOf } from '../settings/consistency.js';
import { MASK } from '../settings/kinds.js';
import type { Configuration } from '../settings/load.js';
import { prepareFirstStart } from './first-start.js';

const EXIT_WITHIN_MS = 9500;

export async function serve({ settings, profile, notes }: Configuration): Promise<void> {
  // Saved as a settings file, that output would let in anyone who knows the mask.
  const { admin, jwt } = settings;
  const secrets = { 'admin.token': admin.token, 'admin.metrics-token': admin.metricsToken, 'jwt.secret': jwt.secret };
  for (const [key, secret] of Object.entries(secrets)) {
    if (secret === MASK)
      throw new ConfigError(`${key} is the mask that \`sessiond config\` prints, but must be a secret`);
  }
  if (profile === 'prod') checkForProduction(settings, 'server');
  const stopRequested = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, resolve);
  });
  // Whatever hangs, a start or a stop, the process leaves in the time that it promises.
  void stopRequested.then(() => setTimeout(() => process.exit(0), EXIT_WITHIN_MS).unref());

  const logger = createLogger(settings.log.level);
  for (const note of notes) logger.warn({}, note);
  const first = profile === 'prod' ? undefined : await prepareFirstStart(settings);
  const server = await startServer(first?.settings ?? settings, logger).catch(withAdvice);
  logger.info({ url: server.url, store: storeOf(settings), profile }, 'Listening');
  process.stdout.write(first?.welcome(server.url) ?? '');

  logger.info({ signal: await stopRequested }, 'Draining');
  await server.stop();
  logger.info({}, 'Stopped');
}

function withAdvice(error: unknown): never {
  if (!hasCode(error, 'EADDRINUSE')) throw error;
  throw new Error(`${reasonOf(error)}. Choose another port with --port or server.port.`);
}
