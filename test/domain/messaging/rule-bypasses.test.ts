import { expect } from 'chai';
import fc from 'fast-check';
import { isAllowed } from '../../../src/domain/messaging/destination-rules.js';
import { bypassesOf } from '../../../src/domain/messaging/rule-bypasses.js';

const LAYOUT = { relay: { '/pub': '/sub' }, userPrefix: '/user', brokerPrefixes: ['/sub'] };
const allow = (destination, ...roles) => ({ action: 'send', destination, roles, allow: true });
const deny = (...args) => ({ ...allow(...args), allow: false });
const found = (...rules) => bypassesOf(rules, LAYOUT).map(({ rule, open }) => `${rule.destination} by ${open}`);

describe('the search for deny rules that can be bypassed', () => {
  it('finds a rule that leaves the other prefix open, in either direction and for any role', () => {
    expect(found(deny('/pub/a'), allow('/**'))).to.eql(['/pub/a by /sub/a']);
    expect(found(deny('/sub/**'), allow('/pub/**'))).to.eql(['/sub/** by /pub/x']);
    expect(found(deny('/pub/**'), allow('/sub/news'))).to.eql(['/pub/** by /sub/news']);
    expect(found(deny('/pub/a', 'GUEST'), allow('/**', 'STAFF'))).to.eql(['/pub/a by /sub/a']);
  });

  it('finds a rule that denies a subscription only if it has the user ID', () => {
    const rules = [deny('/user/{userId}/sub/a'), allow('/user/**')].map((rule) => ({ ...rule, action: 'subscribe' }));
    expect(found(...rules)).to.eql(['/user/{userId}/sub/a by /user/sub/a']);
  });

  it('is silent about rules that close both prefixes', () => {
    expect(found(deny('/pub/a'), deny('/sub/a'), allow('/**'))).to.eql([]);
    expect(found(deny('/pub/a'), allow('/pub/*'))).to.eql([]);
    expect(found(deny('/*/a'), allow('/**'))).to.eql([]);
    expect(found(allow('/sub/a'), deny('/**'))).to.eql([]);
    expect(found(allow('/pub/chat.send'), deny('/sub/**'))).to.eql([]);
    expect(found({ ...deny('/sub/a'), action: 'subscribe' }, allow('/**'))).to.eql([]);
  });

  it('reports only bypasses that some user really has', () => {
    const destination = fc.tuple(fc.constantFrom('/pub', '/sub', '/*'), fc.constantFrom('/a', '/b', '/*', '/**'));
    const rule = fc.record({
      action: fc.constant('send'),
      destination: destination.map((parts) => parts.join('')),
      roles: fc.subarray(['A', 'B']),
      allow: fc.boolean(),
    });
    const users = [[], ['A'], ['B'], ['A', 'B']].map((roles) => ({ userId: 'u', roles }));
    fc.assert(
      fc.property(fc.array(rule, { maxLength: 5 }), (rules) => {
        const may = (to, user) => isAllowed(rules, 'send', to, user);
        return bypassesOf(rules, LAYOUT).every(({ denied, open }) =>
          users.some((it) => may(open, it) && !may(denied, it)),
        );
      }),
    );
  });
});
