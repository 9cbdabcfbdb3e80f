import type { Storage } from '../../../application/ports/storage/storage.js';
import type { Logger } from '../../../application/ports/telemetry/logger.js';
import type { ShardRouter } from '../connection/shard-router.js';
import type { Keys } from '../keys.js';
import type { Scripts } from '../scripting/scripts.js';
import type { AnonymousBudget } from '../stores/sessions/anonymous-budget.js';
import type { RedisExpirySweeper } from '../stores/sessions/redis-expiry-sweeper.js';
import { SpringAttributes } from './spring-attributes.js';
import { SpringDirectory } from './spring-directory.js';
import type { SpringKeys } from './spring-keys.js';
import { SpringStore, type SpringOptions } from './spring-store.js';

interface Parts {
  readonly router: ShardRouter;
  readonly scripts: Scripts;
  readonly keys: Keys;
  readonly expiry: RedisExpirySweeper;
  readonly anonymousBudget: AnonymousBudget;
}

/** Creates the ports that have a different implementation when sessions are shared with Spring. */
export function springPorts(
  { router, scripts, keys, expiry, anonymousBudget }: Parts,
  spring: SpringKeys,
  options: SpringOptions,
  log: Logger,
): Pick<Storage, 'store' | 'attributeStore' | 'directory'> {
  const store = new SpringStore(router, scripts, keys, anonymousBudget, spring, options, log);
  return {
    store,
    attributeStore: new SpringAttributes(store, spring, router, scripts, anonymousBudget),
    directory: new SpringDirectory(spring, store, router, scripts, keys, store, expiry),
  };
}
