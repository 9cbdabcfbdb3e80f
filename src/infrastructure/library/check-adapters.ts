import { ConfigError } from '../../application/config-error.js';
import { STORAGE_PORTS } from '../wiring/storage.js';
import type { Adapters } from './adapters.js';

const NAMES: readonly string[] = [
  ...STORAGE_PORTS,
  'logger',
  'authenticator',
  'jwtVerifier',
  'auditStore',
  'metrics',
] satisfies (keyof Adapters)[];

/** A misspelt adapter would leave the built-in one in force without a word. */
export function checkAdapters(adapters: Partial<Adapters>): void {
  const unknown = Object.keys(adapters).find((name) => !NAMES.includes(name));
  if (unknown !== undefined) throw new ConfigError(`unknown adapter ${unknown}. The ports are ${NAMES.join(', ')}`);
}
