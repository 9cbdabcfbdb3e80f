import { limitRaces } from './limit-races.js';
import { messageRaces } from './message-races.js';
import { multiPortContract, type Ports } from './port-groups.js';
import { sessionRaces } from './session-races.js';
import type { TwoNodes } from './two-nodes.js';

/** Races two instances of the adapters. `one` and `other` must be opened separately, on the same empty store. */
export const twoNodeContract = multiPortContract<{ one: Partial<Ports>; other: Partial<Ports> }, TwoNodes>([
  ...sessionRaces,
  ...limitRaces,
  ...messageRaces,
]);
