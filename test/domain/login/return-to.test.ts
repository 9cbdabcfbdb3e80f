import { expect } from 'chai';
import fc from 'fast-check';
import { returnUrlOf } from '../../../src/domain/login/return-to.js';

const POLICY = {
  ownOrigin: 'https://auth.example.com',
  cookieDomain: '.Example.com',
  allowedOrigins: ['https://partner.test', 'http://localhost:3000'],
};
const PIECES = [
  ...['/', '//', '\\', '/./', '/../', '.', '@', ':', '#', '?', ';', '%2f', '%5c', '%2e', '%00', ' ', '\t', '\n', '\r'],
  ...['https:', 'http:', 'https://', 'HTTPS://', 'javascript:', 'blob:', 'data:', 'ftp://', 'view-source:', ':8443'],
  ...['auth.example.com', 'app.example.com', 'example.com', 'partner.test', 'evil.test', 'notexample.com', '。', '／'],
];

describe('return_to', () => {
  it('keeps a path as it is, even with a URL in its query', () => {
    for (const path of ['/', '/reports/7?tab=a&x=1#top', '/go?next=https://evil.test//x', '/%2F/a'])
      expect(returnUrlOf(path, POLICY)).to.equal(path);
  });

  it("is followed to the own origin, the cookie's domain and an allowed origin", () => {
    const urls = ['https://auth.example.com/a', 'https://a.b.example.com:8443/', 'https://example.com/'];
    for (const url of [...urls, 'https://partner.test/a?b', 'http://localhost:3000/'])
      expect(returnUrlOf(url, POLICY)).to.equal(url);
    expect(returnUrlOf('https://auth.example.com/', { ...POLICY, ownOrigin: 'http://auth.example.com' })).to.be.a(
      'string',
    );
  });

  it('is not followed elsewhere, to plain HTTP from HTTPS, with credentials, or if it is too long', () => {
    for (const url of [
      ...['//evil.test', '/\\evil.test', 'https://notexample.com/', 'https://example.com.evil.test/', 'javascript:1'],
      ...['blob:https://auth.example.com/1', 'http://app.example.com/', 'https://a@auth.example.com/'],
      ...['https://partner.test:8443/', 'https://a.partner.test/', `/${'a'.repeat(2000)}`],
    ]) {
      expect(returnUrlOf(url, POLICY), url).to.equal(undefined);
    }
    expect(returnUrlOf('https://app.example.com/', { ...POLICY, cookieDomain: undefined })).to.equal(undefined);
    expect(returnUrlOf('/.//evil.test', POLICY)).to.equal('https://auth.example.com//evil.test');
  });

  it('never leads a browser off the allowed origins', () => {
    const pieced = fc.array(fc.constantFrom(...PIECES), { minLength: 1, maxLength: 7 }).map((it) => it.join(''));
    const text = fc.oneof({ weight: 8, arbitrary: pieced }, fc.webUrl(), fc.string({ unit: 'binary' }));
    let followed = 0;
    const staysAllowed = (returnTo) => {
      const location = returnUrlOf(returnTo, POLICY);
      if (location === undefined) return;
      followed++;
      const { origin, protocol } = new URL(location, `${POLICY.ownOrigin}/sessions/sign-in`);
      expect(protocol).to.match(/^https?:$/);
      if (!POLICY.allowedOrigins.includes(origin)) expect(origin).to.match(/^https:\/\/([^/]*\.)?example\.com(:\d+)?$/);
      expect(location, 'a valid header').to.match(/^[!-~]+$/);
    };
    fc.assert(fc.property(text, staysAllowed), { numRuns: 20_000 });
    expect(followed).to.be.within(1000, 19_000);
  });
});
