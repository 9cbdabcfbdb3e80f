import { expect } from 'chai';
import fc from 'fast-check';
import { isAllowed } from '../../../src/domain/messaging/destination-rules.js';
import {
  encodeUserId,
  hasWildcard,
  isDestination,
  sourcesOf,
  topicToRead,
  topicToWrite,
} from '../../../src/domain/messaging/destination.js';

const LAYOUT = { brokerPrefixes: ['/sub', '/queue'], relay: { '/pub': '/sub' }, userPrefix: '/user' };
const AWKWARD = [...'/%25fF*?.\\$&([|aé🙂', '%2F', '%25', '**', '{userId}', 'queue', '/user', '/queue'];
const awkward = fc.string({ unit: fc.constantFrom(...AWKWARD), minLength: 1, maxLength: 6 });

describe('a destination', () => {
  it('can encode any user ID as one segment that decodes to the same ID', () => {
    fc.assert(
      fc.property(awkward, (userId) => {
        const topic = topicToWrite(`/user/${encodeUserId(userId)}/queue/a`, LAYOUT);
        expect(topic).to.eql({ destination: '/queue/a', userId });
      }),
    );
  });

  it("never subscribes to another user's messages", () => {
    fc.assert(
      fc.property(fc.constantFrom('', '/user', '/user/queue/', '/queue/'), awkward, (prefix, rest) => {
        expect(topicToRead(prefix + rest, 'me', LAYOUT)?.userId).to.be.oneOf([undefined, 'me']);
      }),
    );
  });

  it('is a path of up to 1,024 characters, none of them a control character', () => {
    expect(['/', '/é🙂 :', '/'.padEnd(1024, 'a')].filter((text) => !isDestination(text))).to.eql([]);
    expect(['', 'a', '/a\n', '/\0', '/\ud800', '/'.padEnd(1025, 'a')].filter(isDestination)).to.eql([]);
  });

  it("is detected as a wildcard if it uses another broker's wildcard syntax", () => {
    const wild = ['/sub/*', '/sub/a*', '/sub/#', '/sub/a.#.b', '/sub/a.>'];
    expect([...wild, '/sub/#general', '/sub/c#', '/sub/a>b'].filter(hasWildcard)).to.eql(wild);
  });

  it('is relayed only if whole segments match, and can be mapped back to its source', () => {
    expect(topicToWrite('/pub/a', LAYOUT)).to.eql({ destination: '/sub/a' });
    expect(['/public', '/subs/a', '/user/a', '/user//queue/a'].filter((it) => topicToWrite(it, LAYOUT))).to.eql([]);
    expect(sourcesOf({ destination: '/sub/a' }, LAYOUT)).to.eql(['/pub/a']);
    expect(sourcesOf({ destination: '/sub/a', userId: 'me' }, LAYOUT)).to.eql([]);
  });
});

describe('destination rules', () => {
  const rule = (destination, more) => ({ action: 'send', destination, roles: [], allow: true, ...more });
  const allows = (rules, destination, userId = 'me', roles = []) =>
    isAllowed(rules, 'send', destination, { userId, username: userId, roles });

  for (const [glob, matching, others] of [
    ['/a/*', ['/a/b', '/a/'], ['/a', '/a/b/c']],
    ['/a/**', ['/a', '/a/b/c'], ['/ab', '/b/a']],
    ['/a/**/z', ['/a/z', '/a/b/c/z'], ['/a/bz', '/a/z/b']],
    ['/a/?', ['/a/b', '/a/🙂'], ['/a/', '/a//', '/a/bc']],
    ['/a.(b|c)+', ['/a.(b|c)+'], ['/a.b', '/ax(b|c)+']],
  ]) {
    it(`match ${glob} as a glob`, () => {
      expect([...matching, ...others].filter((it) => allows([rule(glob)], it))).to.eql(matching);
    });
  }

  it("match {userId} to the user's own ID and no other, whatever is in it", () => {
    fc.assert(
      fc.property(awkward, awkward, (me, other) => {
        const mayReach = (userId) => allows([rule('/sub/{userId}/**')], `/sub/${encodeUserId(userId)}/a`, me);
        expect([mayReach(me), mayReach(other)]).to.eql([true, me === other]);
      }),
    );
  });

  it('use the first match, and deny unmatched destinations only if the action has rules', () => {
    const [path, roles] = [fc.constantFrom('/a', '/b', '/c'), fc.subarray(['x', 'y'])];
    const action = fc.constantFrom('send', 'subscribe');
    const rules = fc.array(fc.record({ action, destination: path, roles, allow: fc.boolean() }), { maxLength: 5 });
    fc.assert(
      fc.property(rules, path, roles, (all, destination, held) => {
        const sending = all.filter((it) => it.action === 'send');
        const mine = sending.filter((it) => it.roles.length === 0 || held.some((role) => it.roles.includes(role)));
        const expected = mine.find((it) => it.destination === destination)?.allow ?? sending.length === 0;
        expect(allows(all, destination, 'me', held)).to.equal(expected);
      }),
    );
  });
});
