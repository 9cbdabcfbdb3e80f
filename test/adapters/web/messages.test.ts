import { expect } from 'chai';
import { clock } from '../../../src/adapters/web/browser/shared/messages.js';

describe('the countdown', () => {
  it('shows seconds only when less than a day is left', () => {
    const shown = [0, 1799, 86_399, 86_400, 90_000, 30 * 86_400 - 1].map(clock);
    expect(shown).to.eql(['0:00', '29:59', '23:59:59', '1 day', '1 day 1 hour', '29 days 23 hours']);
  });
});
