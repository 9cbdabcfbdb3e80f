import { expect } from 'chai';
import { FAULTS } from './faults.js';
import { runFaults } from './rig.js';

export const broken = ({ breaches }) =>
  Object.fromEntries(Object.entries(breaches).filter(([, cases]) => cases.length > 0));
export const shortRun = (options) => runFaults({ slackMs: Infinity, ...options });

/** Registers a test that injects these faults, and checks everything except durations. */
export function holdsThrough(store, faults, options) {
  it(`the guarantees hold on ${store}${options?.layout ? ` in the ${options.layout} layout` : ''} through: ${faults.join(', ')}`, async () => {
    const result = await shortRun({ store, faults, ...options });
    expect(broken(result)).to.eql({});
    expect(result.history.sessions.filter(({ ends }) => ends.some((end) => end.isAcknowledged))).not.to.eql([]);
    expect(result.failures.filter(({ fault, count }) => FAULTS[fault].isSeamless && count > 0)).to.eql([]);
  });
}
