import { repeat } from '../../application/repeat.js';
import { PRESENCE_ROUND_MS } from '../../application/sockets/presence.js';
import type { ServiceContainer } from '../wiring/service-container.js';
import { waitBriefly } from './lifecycle.js';

const SWEEP_PAUSE_MS = 500;
const PENDING_PAUSE_MS = 100;
const INCIDENT_PAUSE_MS = 250;
const RELAY_PAUSE_MS = 500;

/** Starts the periodic tasks: the expiry sweep, pending endings, incident recording, presence and the audit relay. */
export async function startBackgroundWork(container: ServiceContainer): Promise<void> {
  const settings = await container.get('settings');
  const lifecycle = await container.get('lifecycle');
  const reporter = await container.get('reporter');
  const expiry = await container.get('expiry');
  const pendingEndings = await container.get('pendingEndings');
  const incidents = await container.get('incidents');
  const relay = settings.audit.enabled ? await container.get('auditRelay') : undefined;
  const presence = settings.websocket.enabled ? await container.get('socketPresence') : undefined;

  // Flush at shutdown, because anything that is still queued in the memory store is lost when the process exits.
  const flushRemaining = async (): Promise<void> => {
    await Promise.all([incidents.flush(), pendingEndings.flush()]);
    while ((await relay?.run())?.more);
  };
  lifecycle.onClose(() => waitBriefly(flushRemaining().catch(() => undefined)));

  const runPeriodically = (what: string, pauseMs: number, step: () => Promise<unknown>): void => {
    const repeating = repeat(pauseMs, step, (error) => reporter.failed(error, what), lifecycle.keepsProcessAlive);
    // `stop` is not awaited. A step that is waiting for a server ends when its connection is closed.
    lifecycle.onClose(() => void repeating.stop());
  };
  const againIf = ({ more }: { more: boolean }): 'again' | undefined => (more ? 'again' : undefined);
  runPeriodically('the expiry sweep', SWEEP_PAUSE_MS, () => (expiry.sweepIfDue?.() ?? expiry.sweep()).then(againIf));
  runPeriodically('ending undelivered sessions', PENDING_PAUSE_MS, () => pendingEndings.flush().then(againIf));
  runPeriodically('recording incidents', INCIDENT_PAUSE_MS, () => incidents.flush());
  if (presence) runPeriodically('tracking who is online', PRESENCE_ROUND_MS, () => presence.runRound());
  if (relay) runPeriodically('the audit relay', RELAY_PAUSE_MS, () => relay.run().then(againIf));
  lifecycle.onClose(() => relay?.stopLogging());
}
