import { ConfigError } from '../../application/config-error.js';
import type { Adapters } from './adapters.js';

type Port = keyof Adapters;
type Methods = { readonly [Name in Port]: readonly (keyof Required<Adapters>[Name])[] };

const REQUIRED_METHODS: Methods = {
  store: ['create', 'find', 'touch', 'end'],
  attributeStore: ['write'],
  lock: ['acquire', 'release'],
  directory: ['list', 'listUser', 'census', 'endUser', 'endAll'],
  expiry: ['sweep'],
  feed: ['onOwnChange', 'listen'],
  backlog: ['addIncident', 'take'],
  rateLimiter: ['hit', 'peek', 'reset'],
  registry: ['register', 'renew', 'release', 'list', 'dismiss', 'listen'],
  presence: ['put', 'remove', 'takeExpired', 'list'],
  bus: ['publish', 'subscribe'],
  ticketStore: ['put', 'take'],
  markers: ['add', 'has'],
  health: ['isReady'],
  backend: ['get', 'compareAndSet', 'scan', 'count', 'sum'],
  logger: ['info', 'warn', 'error'],
  authenticator: ['authenticate'],
  jwtVerifier: ['verify'],
  auditStore: ['append'],
  metrics: ['login', 'validation', 'ending', 'request'],
};

/** Methods that only optional features call. A missing one causes a warning instead of an error. */
const FEATURE_METHODS: Partial<Methods> = {
  lock: ['extend'],
  backlog: ['onIncident', 'depth'],
  logger: ['debug'],
  auditStore: ['find', 'scan', 'prune'],
  metrics: ['storeCall', 'audited', 'socketMessage', 'socketRateExceeded', 'render'],
};

const PORTS = Object.keys(REQUIRED_METHODS) as Port[];
const SESSION_PORTS: readonly Port[] = ['store', 'attributeStore', 'directory', 'expiry', 'feed'];

const NO_PRESENCE =
  'adapters has registry but no presence, so socket events count only the nodes that share the built-in store';

/** Throws a ConfigError for adapters that cannot work, and returns warnings about those that only partly work. */
export function checkAdapters(adapters: Partial<Adapters>, isAuditEnabled: boolean): string[] {
  // Reject unknown names. With a misspelt name, the built-in adapter would silently stay in use.
  const unknown = Object.keys(adapters).find((name) => !Object.hasOwn(REQUIRED_METHODS, name));
  if (unknown !== undefined) throw new ConfigError(`unknown adapter ${unknown}. The ports are ${PORTS.join(', ')}`);
  checkReplacedTogether(adapters, isAuditEnabled);
  const warnings = (Object.keys(adapters) as Port[]).flatMap((port) => checkMethods(port, adapters[port]) ?? []);
  return adapters.registry && !adapters.presence && !adapters.backend ? [...warnings, NO_PRESENCE] : warnings;
}

function checkReplacedTogether(adapters: Partial<Adapters>, isAuditEnabled: boolean): void {
  const relatedPorts: readonly Port[] = isAuditEnabled ? [...SESSION_PORTS, 'backlog'] : SESSION_PORTS;
  const given = relatedPorts.filter((port) => adapters[port]);
  const missing = relatedPorts.filter((port) => !adapters[port]);
  if (given.length === 0 || missing.length === 0) return;
  const exception = missing.includes('backlog') ? ' The backlog may be left out if audit.enabled is false.' : '';
  throw new ConfigError(
    `adapters has ${given.join(', ')} but lacks ${missing.join(', ')}. These ports work on the same records, so they must be replaced together.${exception}`,
  );
}

function checkMethods(port: Port, adapter: unknown): string | undefined {
  if (adapter === undefined) return undefined;
  if (!adapter) return `adapters.${port} is ${JSON.stringify(adapter)}, so the built-in adapter is used`;
  const members = adapter as Readonly<Record<string, unknown>>;
  const listMissing = (methods: readonly string[] = []): string =>
    methods.flatMap((name) => (typeof members[name] === 'function' ? [] : `${name}()`)).join(', ');

  const required = listMissing(REQUIRED_METHODS[port]);
  if (required !== '') throw new ConfigError(`adapters.${port} lacks ${required}.${adviceFor(adapter)}`);
  const forFeatures = listMissing(FEATURE_METHODS[port]);
  return forFeatures === '' ? undefined : `adapters.${port} lacks ${forFeatures}, so whatever calls that will not work`;
}

function adviceFor(adapter: unknown): string {
  if (adapter instanceof Promise) return ' It is a promise: await it first.';
  return typeof adapter === 'function' ? ' It is a function or a class: pass an object that has the methods.' : '';
}
