import { hasCode } from '../../adapters/files/private-file.js';
import { createLogger, printToLog, stopWaitingForLogIn } from '../../adapters/log/logger.js';
import { reasonOf } from '../../application/errors.js';
import { startServer } from '../runtime/server.js';
import { checkForProduction, checkNoMask } from '../settings/checks/consistency.js';
import { storeOf } from '../settings/derive/store.js';
import type { Configuration } from '../settings/load.js';
import { prepareFirstStart } from './first-start.js';

const EXIT_WITHIN_MS = 9500;

export async function serve({ settings, profile, notes }: Configuration): Promise<void> {
  checkNoMask(settings);
  if (profile === 'prod') checkForProduction(settings, 'server');
  const stopRequested = new Promise<string>((resolve) => {
    for (const signal of ['SIGTERM', 'SIGINT']) process.on(signal, resolve);
    onNpmStopped(() => resolve('SIGTERM'));
  });
  // Exit within the documented time after a signal, even if startup or shutdown hangs.
  void stopRequested.then(() => {
    setTimeout(() => process.exit(0), EXIT_WITHIN_MS).unref();
    stopWaitingForLogIn(EXIT_WITHIN_MS);
  });
  // Node and the drivers print their own warnings. A failure to write one must not crash the server.
  for (const stream of [process.stdout, process.stderr]) stream.on('error', () => undefined);

  const logger = createLogger(settings.log.level);
  for (const note of notes) logger.warn({}, note);
  const first = profile === 'prod' ? undefined : await prepareFirstStart(settings);
  const server = await startServer(first?.settings ?? settings, logger).catch(rethrowWithAdvice);
  logger.info({ url: server.url, store: storeOf(settings), profile }, 'Listening');
  printToLog(first?.welcome(server.url) ?? '');

  logger.info({ signal: await stopRequested }, 'Draining');
  await server.stop();
  logger.info({}, 'Stopped');
}

/**
 * Calls `stop` when the parent process exits. `npm start` forwards a signal only to its shell, and some shells exit
 * without passing it on to the server.
 */
function onNpmStopped(stop: () => void): void {
  const { env, ppid } = process;
  if (env.npm_package_name !== 'sessiond' || env.npm_lifecycle_event !== 'start') return;
  setInterval(() => process.ppid !== ppid && stop(), 250).unref();
}

function rethrowWithAdvice(error: unknown): never {
  if (!hasCode(error, 'EADDRINUSE')) throw error;
  throw new Error(`${reasonOf(error)}. Choose another port with --port or server.port.`);
}
