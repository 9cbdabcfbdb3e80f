import { expect } from 'chai';
import fc from 'fast-check';
import { parseUserIdTemplate, providerUserOf } from '../../../src/domain/login/provider-user.js';
import { isUserId } from '../../../src/domain/login/user.js';

const mappingOf = (template, more) => ({
  userId: parseUserIdTemplate(template),
  nameClaim: 'name',
  groupsClaim: 'groups',
  groupRoles: { staff: ['ROLE_STAFF', 'ROLE_USER'], ops: ['ROLE_ADMIN'] },
  defaultRoles: ['ROLE_USER'],
  ...more,
});

const word = fc.oneof(
  fc.constantFrom(
    'staff',
    'ops',
    'OPS',
    'ROLE_ADMIN',
    'constructor',
    '__proto__',
    '$&',
    '{sub}',
    'a\n',
    'x'.repeat(252),
  ),
  fc.string({ unit: 'binary' }),
);
const value = fc.oneof(word, fc.array(word), fc.jsonValue({ maxDepth: 1 }));
const verified = fc.constantFrom(true, false, 'true', 1, null);
const sources = fc.array(
  fc.record({ sub: value, name: value, email: value, email_verified: verified, groups: value }, { requiredKeys: [] }),
  { minLength: 1, maxLength: 2 },
);

describe("the user in a provider's claims", () => {
  it('has a valid name, an ID of the prefix and the sub, and only the roles of the mapped groups', () => {
    fc.assert(
      fc.property(sources, (given) => {
        const first = (name) => given.map((claims) => claims[name]).find((it) => it !== undefined && it !== null);
        const [sub, groups] = [first('sub'), [first('groups')].flat()];
        const { user } = providerUserOf(given, mappingOf('oidc:{sub}'));
        const isUsable = Number.isSafeInteger(sub) || (isUserId(sub) && [...sub].length <= 250);
        expect(user?.userId).to.equal(isUsable ? `oidc:${sub}` : undefined);
        if (!user) return;
        expect(isUserId(user.username)).to.equal(true);
        const roles = ['ROLE_USER', groups.includes('staff') && 'ROLE_STAFF', groups.includes('ops') && 'ROLE_ADMIN'];
        expect(user.roles).to.eql(roles.filter(Boolean));
      }),
      { numRuns: 2000 },
    );
  });

  it('has an e-mail address as its ID only if the same source says that it is verified', () => {
    fc.assert(
      fc.property(sources, (given) => {
        const { user } = providerUserOf(given, mappingOf('{email}'));
        const isVouchedFor = (claims) => claims.email_verified === true && `${claims.email}` === user.userId;
        if (user) expect(given.filter(({ email }) => typeof email !== 'object').some(isVouchedFor)).to.equal(true);
      }),
      { numRuns: 2000 },
    );
  });

  it('reads groups from a nested claim, and from one whose name has dots', () => {
    for (const [groupsClaim, claims] of [
      ['realm_access.roles', { realm_access: { roles: ['ops'] } }],
      ['https://app.test/groups', { 'https://app.test/groups': 'ops' }],
      ['resource_access.my.app.roles', { resource_access: { 'my.app': { roles: ['ops'] } } }],
    ]) {
      const { user } = providerUserOf([{ sub: 'ada', ...claims }], mappingOf('{sub}', { groupsClaim }));
      expect(user.roles).to.eql(['ROLE_USER', 'ROLE_ADMIN']);
    }
  });
});
