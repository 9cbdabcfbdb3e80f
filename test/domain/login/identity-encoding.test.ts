import { expect } from 'chai';
import fc from 'fast-check';
import { encodeIdentity, encodeRoles } from '../../../src/domain/login/identity-encoding.js';
import { isUserId } from '../../../src/domain/login/user.js';

const unit = fc.oneof(
  fc.constantFrom(' ', ',', '%', '%20', '%2C', '+', '{', '"', '\u00a0', '\ufffd'),
  fc.string({ unit: 'grapheme-ascii', maxLength: 3 }),
  fc.string({ unit: 'binary', maxLength: 1 }),
);
const name = fc.string({ unit, minLength: 1 }).filter(isUserId);
const encoding = fc.constantFrom('full', 'minimal');

describe('the encoding of identity headers', () => {
  it('leaves common user IDs as they are when it is minimal', () => {
    for (const text of ["a.o'neil+x@example.com", 'oidc:auth0|12', 'CORP\\alice', 'Alice Smith', '/team/a', 'YQ=='])
      expect(encodeIdentity(text, 'minimal')).to.equal(text);
  });

  it('gives printable ASCII that HTTP does not trim, a list does not split and a proxy does not expand', () => {
    fc.assert(
      fc.property(name, encoding, (text, how) => {
        expect(encodeIdentity(text, how))
          .to.match(/^[ -~]+$/)
          .and.not.match(/^ | $|[,;"{}<>]/);
      }),
    );
  });

  it('can be decoded, so two users never have the same value', () => {
    fc.assert(fc.property(name, encoding, (text, how) => decodeURIComponent(encodeIdentity(text, how)) === text));
  });

  it('can be split, trimmed and decoded, so two lists of roles never have the same value', () => {
    fc.assert(
      fc.property(fc.array(name), encoding, (roles, how) => {
        const parts = encodeRoles(roles, how).match(/[^,]+/g) ?? [];
        expect(parts.map((part) => decodeURIComponent(part.trim()))).to.eql(roles);
      }),
    );
  });
});
