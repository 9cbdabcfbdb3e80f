import { expect } from 'chai';
import fc from 'fast-check';
import { PRINCIPAL, SECURITY_CONTEXT } from '../../../../src/adapters/redis/spring/attribute-names.js';
import { attributesOf, IdentityReader } from '../../../../src/adapters/redis/spring/identity.js';
import { contextWriterFor } from '../../../../src/adapters/redis/spring/security/context-writer.js';
import { IdentityWarnings } from '../../../../src/adapters/redis/spring/security/identity-warnings.js';
import { SpringHash } from '../../../../src/adapters/redis/spring/spring-hash.js';
import { SERIALIZERS } from '../../../../src/adapters/redis/spring/spring-keys.js';
import { LOGINS, recorded } from '../../../fixtures/java/samples.js';
import { recordingLogger } from '../../../support/nodes.js';

const ROOT = { userId: 'root', username: 'Root', roles: ['ROLE_ADMIN'] };
const ALICE = { userId: 'alice', username: 'alice', roles: ['ROLE_A', 'ROLE_B'] };
const CLIENT = { ipAddress: '192.0.2.1', userAgent: 'Browser/1.0' };

for (const [kind, serializer] of Object.entries(SERIALIZERS)) {
  describe(`the user of a Spring session in ${kind}`, () => {
    const writeContext = contextWriterFor(kind, '6.5');
    const context = (name) => ({ [SECURITY_CONTEXT]: recorded('written', kind, `context.${name}`) });
    const hashOf = (attributes) => {
      const set = Object.entries(attributes).filter(([, value]) => value !== undefined);
      const encode = (value) => (Buffer.isBuffer(value) ? value : serializer.write(value));
      return new SpringHash(
        'id',
        new Map(set.map(([name, value]) => [`sessionAttr:${name}`, encode(value)])),
        serializer,
      );
    };
    let log;
    beforeEach(() => (log = recordingLogger()));
    const readerWith = (policy) =>
      new IdentityReader(
        { userSource: 'security-context', requiredAuthorities: [], ...policy },
        new IdentityWarnings(log),
      );
    const identityIn = (attributes, policy) => readerWith(policy).of(hashOf(attributes));
    const userIn = (attributes, policy) => identityIn(attributes, policy).user;
    const logged = () => JSON.stringify(log.lines);

    it('comes from the attributes, else from the index name, if there is no security context', () => {
      const user = userIn({ [PRINCIPAL]: 'second', userId: 1, username: 'One', roles: 'A, B' });
      expect(user).to.eql({ userId: '1', username: 'One', roles: ['A', 'B'] });
      expect(userIn({ [PRINCIPAL]: 'second', [SECURITY_CONTEXT]: null })).to.include({ userId: 'second' });
    });

    it("comes from the security context of each of Spring's kinds of login", () => {
      for (const [login, { name, authorities }] of Object.entries(LOGINS)) {
        expect(userIn(context(login)), login).to.eql({ userId: name, username: name, roles: authorities });
      }
      expect(log.lines.map(({ className }) => className)).to.eql(['Contexts$Customer']);
    });

    it('takes nothing from the attributes of an earlier user', () => {
      const identity = identityIn({ ...attributesOf(ROOT, CLIENT, true), loginTime: 1, ...context('form') });
      expect(identity).to.eql({ user: ALICE, client: {}, principal: 'alice', loginAt: undefined });
      expect(log.lines).to.eql([]);
    });

    it("takes the display name and client, but not the roles, from the same user's attributes", () => {
      const attributes = attributesOf({ ...ROOT, userId: 'alice' }, CLIENT, false);
      expect(identityIn({ ...attributes, ...context('form') })).to.deep.include({
        user: { ...ALICE, username: 'Root' },
        client: CLIENT,
      });
      expect(logged()).to.include('redis.spring.user-source');
    });

    it('is nobody if the context has no login or cannot be read, whatever the attributes say', () => {
      const contexts = ['anonymous', 'unauthenticated', 'empty', 'ownClass'].map(context);
      for (const secured of [...contexts, { [SECURITY_CONTEXT]: Buffer.from([0xac]) }, { [SECURITY_CONTEXT]: {} }]) {
        expect(userIn({ ...attributesOf(ROOT, CLIENT, false), ...secured })).to.equal(undefined);
      }
    });

    it("is not guessed from an application's own class, which is logged once with the setting", () => {
      const reader = readerWith({});
      for (let times = 0; times < 2; times++) expect(reader.of(hashOf(context('ownClass'))).user).to.equal(undefined);
      expect(log.lines.map(({ className }) => className)).to.eql(['Contexts$Account']);
      expect(logged()).to.include('redis.spring.principal-name-path').and.not.include('user-source');
      // JSON holds the result of getUsername(), and a Java stream only the fields.
      expect(userIn(context('ownDetails'))?.userId).to.equal(kind === 'json' ? 'alice@example.com' : undefined);
    });

    it("follows the name path in the application's own class, and only there", () => {
      const nameAt = (principalNamePath, login) => userIn(context(login), { principalNamePath })?.userId;
      expect(nameAt('member.email', 'ownDetails')).to.equal('alice@example.com');
      expect(nameAt('member.id', 'ownDetails')).to.equal('f81d4fae-7dec-11d0-a765-00a0c91e6bf6');
      expect([nameAt('member.missing', 'ownDetails'), nameAt('member', 'ownDetails')]).to.eql([undefined, undefined]);
      expect([nameAt('member.email', 'subclass'), nameAt('nameAttributeKey', 'oidc')]).to.eql(['alice', 'a1']);
    });

    it('comes from the attributes beside any principal if user-source says so, and a warning names that setting', () => {
      const attributes = { userId: 42, roles: ['ROLE_OWN'], ...context('ownClass') };
      expect(userIn(attributes)).to.equal(undefined);
      expect(logged()).to.include('redis.spring.user-source');
      const policy = { userSource: 'attributes' };
      expect(userIn(attributes, policy)).to.eql({ userId: '42', username: '42', roles: ['ROLE_OWN'] });
      expect(userIn({ userId: 42, ...context('form') }, policy)).to.deep.include({ userId: '42', roles: ALICE.roles });
      expect(userIn(context('form'), policy)).to.eql(ALICE);
    });

    it('is nobody until a login has all the required authorities', () => {
      for (const userSource of ['security-context', 'attributes']) {
        const policy = { userSource, requiredAuthorities: ['FACTOR_PASSWORD', 'FACTOR_OTT'] };
        expect(userIn({ userId: 'alice', ...context('firstFactor') }, policy)).to.equal(undefined);
        expect(userIn(context('bothFactors'), policy)).to.include({ userId: 'alice' });
      }
      expect(log.lines).to.eql([]);
      expect(userIn(context('firstFactor'))).to.include({ userId: 'alice' });
      expect(logged()).to.include('redis.spring.required-authorities');
    });

    it("is read from a token of the application's class only with a warning that names the class", () => {
      expect(userIn(context('ownToken'))).to.eql(ALICE);
      expect(userIn(context('opaqueToken'))).to.equal(undefined);
      expect(log.lines.map(({ className }) => className)).to.eql(['Contexts$CodeToken', 'Contexts$OpaqueToken']);
    });

    it('lacks an authority that cannot be read, with a warning', () => {
      expect(userIn(context('ownAuthority')).roles).to.eql(['ROLE_A']);
      expect(logged()).to.include('cannot be read');
    });

    it('is read back from any context that sessiond writes', () => {
      const name = fc.string({ unit: 'grapheme', minLength: 1 });
      fc.assert(
        fc.property(name, fc.array(name), (userId, roles) => {
          const user = { userId, username: userId, roles };
          expect(userIn({ [SECURITY_CONTEXT]: writeContext(user) })).to.eql(user);
        }),
      );
    });

    it('is nobody or has a valid ID and roles, whatever the attributes hold and however a context is damaged', () => {
      const isName = (text) => typeof text === 'string' && /^[^\n]{1,255}$/.test(text);
      const isValid = (user) => !user || [user.userId, ...user.roles].every(isName);
      const names = fc.constantFrom('userId', 'roles', PRINCIPAL, SECURITY_CONTEXT);
      fc.assert(fc.property(fc.dictionary(names, fc.jsonValue()).map(userIn), isValid));

      const real = [...Object.keys(LOGINS), 'ownDetails', 'ownAuthority'].map((it) => context(it)[SECURITY_CONTEXT]);
      const byte = fc.oneof(fc.nat(255), fc.integer({ min: 0x70, max: 0x7e }));
      const edits = fc.array(fc.tuple(fc.nat(), byte), { minLength: 1, maxLength: 4 });
      const damaged = fc.tuple(fc.constantFrom(...real), edits).map(([bytes, changes]) => {
        const copy = Buffer.from(bytes);
        for (const [at, value] of changes) copy[at % copy.length] = value;
        return userIn({ [SECURITY_CONTEXT]: copy }, { principalNamePath: 'member.self.email' });
      });
      fc.assert(fc.property(damaged, isValid), { numRuns: 3000 });
    });
  });
}
