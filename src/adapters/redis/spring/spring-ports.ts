import type { Logger } from '../../../application/ports/logger.js';
import type { Storage } from '../../../application/ports/storage.js';
import type { Keys } from '../keys.js';
import type { RedisExpiry } from '../redis-expiry.js';
import type { Router } from '../router.js';
import type { Scripts } from '../scripts.js';
import { SpringAttributes } from './spring-attributes.js';
import { SpringDirectory } from './spring-directory.js';
import type { SpringKeys } from './spring-keys.js';
import { SpringStore, type AdoptionPolicy } from './spring-store.js';

/** The ports that differ when sessions are shared with Spring. */
export function springPorts(
  { router, scripts, keys, expiry }: { router: Router; scripts: Scripts; keys: Keys; expiry: RedisExpiry },
  spring: SpringKeys,
  options: AdoptionPolicy & { timeoutMs: number },
  log: Logger,
): Pick<Storage, 'store' | 'attributeStore' | 'directory'> {
  const store = new SpringStore(router, scripts, keys, spring, options, log);
  return {
    store,
    attributeStore: new SpringAttributes(scripts, store, spring, options.timeoutMs),
    directory: new SpringDirectory(spring, store, router, scripts, keys, store, expiry),
  };
}
