import { createLogger } from '../../adapters/log/logger.js';
import { assemble } from '../runtime/assemble.js';
import { checkForProduction, checkNoMask } from '../settings/checks/consistency.js';
import { loadSettings, type Configuration } from '../settings/load.js';
import type { ServiceContainer } from '../wiring/service-container.js';
import type { Sessiond, SessiondOptions } from './sessiond.js';

export interface LibraryNode {
  readonly sessiond: Sessiond;
  readonly container: ServiceContainer;
  readonly options: SessiondOptions;
}

/** The built-in pages are off by default, because an application has its own home page. */
const DEFAULTS = { pages: { account: false, console: false } };

const nodes = new WeakMap<object, LibraryNode>();

/** Creates a running node. Rejects with a ConfigError for an invalid setting, but not if the store is unreachable. */
export async function createSessiond(options: SessiondOptions = {}): Promise<Sessiond> {
  return (await startNode(options, configure(options, {}, 'library'))).sessiond;
}

/** Loads and checks the settings. `defaults` override those in the schema. */
export function configure(options: SessiondOptions, defaults: object, role: 'library' | 'drop-in'): Configuration {
  const { config, configFile: file, profile } = options;
  const sources = { defaults: { ...DEFAULTS, ...defaults }, config, file, profile, environment: process.env };
  const configuration = loadSettings({ ...sources, isDropIn: role === 'drop-in' });
  checkNoMask(configuration.settings);
  if (configuration.profile === 'prod')
    checkForProduction(configuration.settings, role, Boolean(options.adapters?.backend));
  return configuration;
}

export async function startNode(
  options: SessiondOptions,
  { settings, notes }: Configuration,
  keepsProcessAlive = true,
): Promise<LibraryNode> {
  const logger = options.adapters?.logger ?? createLogger(settings.log.level);
  for (const note of notes) logger.warn({}, note);
  const { sessiond, container } = await assemble(settings, logger, options, keepsProcessAlive);
  const node = { sessiond, container, options };
  nodes.set(sessiond, node);
  return node;
}

/** Returns undefined unless `value` is a result of `createSessiond`. */
export function nodeOf(value: object): LibraryNode | undefined {
  return nodes.get(value);
}
