import { expect } from 'chai';
import { ApplyFileChanges } from '../../../src/application/login/apply-file-changes.js';
import { rejection } from '../../support/wait.js';

const NONE = { disabledIds: [], changedIds: [] };

describe('ApplyFileChanges', () => {
  it('continues after the store fails for one user, and later retries only that user', async () => {
    const [ended, unavailable] = [[], new Set(['a'])];
    const endUser = async (userId) => {
      if (unavailable.has(userId)) throw new Error('away');
      ended.push(userId);
    };
    const changes = new ApplyFileChanges({ endUser });
    expect((await rejection(changes.run({ ...NONE, disabledIds: ['a', 'b'] }))).message).to.equal('away');
    expect(ended).to.eql(['b']);
    unavailable.clear();
    await changes.run(NONE);
    expect(ended).to.eql(['b', 'a']);
  });

  it('compares a changed user again after a login that may have read the old file, but no other user', async () => {
    const compared = [];
    const changes = new ApplyFileChanges({}, { user: async (userId) => void compared.push(userId) });
    await changes.run({ ...NONE, changedIds: ['a'] });
    for (const userId of ['a', 'b']) changes.onLogin(userId);
    await changes.run(NONE);
    await changes.run(NONE);
    expect(compared).to.eql(['a', 'a']);
  });
});
