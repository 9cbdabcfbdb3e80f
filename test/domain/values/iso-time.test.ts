import fc from 'fast-check';
import { isoTime } from '../../../src/domain/values/iso-time.js';

describe('isoTime', () => {
  it('agrees with toISOString at any time', () => {
    const times = fc.oneof(fc.integer({ min: 0, max: 253_402_300_799_999 }), fc.nat(3 * 86_400_000));
    fc.assert(
      fc.property(times, (ms) => isoTime(ms) === new Date(ms).toISOString()),
      { numRuns: 10_000, examples: [[0], [9], [10], [99], [100], [59_999], [86_399_999], [86_400_000]] },
    );
  });
});
