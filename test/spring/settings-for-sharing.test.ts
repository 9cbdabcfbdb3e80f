import { expect } from 'chai';
import { ConfigError } from '../../src/application/config-error.js';
import { load } from '../infrastructure/settings/fixture.js';

const BOOT = 'redis.spring.boot-version: 3.5\n';
const notesOf = (text) => load(text).notes.join('\n');

describe('redis.spring.boot-version', () => {
  const chosenBy = (text) => {
    const { redis, session } = load(text).settings;
    return {
      'redis.namespace': redis.namespace,
      'redis.spring.serializer': redis.spring.serializer,
      'redis.spring.security-version': redis.spring.securityVersion,
      'session.cookie.name': session.cookie.name,
      'session.cookie.same-site': session.cookie.sameSite,
      'session.cookie.base64': session.cookie.base64,
      'session.cookie.max-age': session.cookie.maxAge,
      'session.absolute-timeout': session.absoluteTimeout,
      'session.refresh.policy': session.refresh.policy,
    };
  };

  it("selects the Spring layout and Spring's defaults, without a warning", () => {
    expect(load(BOOT).settings.redis.layout).to.equal('spring');
    expect(Object.values(chosenBy(BOOT))).to.eql([
      'spring:session',
      'jdk',
      '6.5',
      'SESSION',
      'Lax',
      true,
      'browser',
      Infinity,
      'every-request',
    ]);
    expect(load(BOOT).notes).to.eql([]);
  });

  it('lets each default be overridden alone', () => {
    const values = ['shop', 'json', 'off', 'SID', 'Strict', false, 60_000, 3_600_000, 'threshold'];
    Object.keys(chosenBy(BOOT)).forEach((key, index) => {
      const value = values[index];
      const line = `${key}: ${value}${typeof value === 'number' ? 'ms' : ''}`;
      expect(chosenBy(BOOT + line)).to.eql({ ...chosenBy(BOOT), [key]: value });
    });
    expect(chosenBy(`${BOOT}server.servlet.session.cookie.name: SID`)['session.cookie.name']).to.equal('SID');
  });

  it('selects the version of Spring Security that Boot brings', () => {
    const securityOf = (boot) => load(`redis.spring.boot-version: ${boot}`).settings.redis.spring.securityVersion;
    expect(['2.7', '3.0', '3.1', '3.5.7', '4', '4.1'].map(securityOf)).to.eql([
      '5.7',
      '6.0',
      '6.1',
      '6.5',
      '7.0',
      '7.1',
    ]);
    for (const version of ['3', '2.6']) expect(() => securityOf(version)).to.throw(ConfigError, 'such as 3.5');
  });

  it('has no effect in the native layout, and says so', () => {
    const native = 'redis: { layout: native, host: cache }\n';
    expect(chosenBy(native + BOOT)).to.eql(chosenBy(native));
    expect(notesOf(native + BOOT)).to.include('redis.spring.boot-version has no effect');
  });
});

describe('the warnings about sharing with Spring', () => {
  it('say once how to share if a Spring file uses Redis, and the layout stays native', () => {
    for (const line of ['session.store-type: redis', 'data.redis.host: a', 'session.redis.flush-mode: immediate']) {
      const { settings, notes } = load(`spring.${line}`);
      expect(settings.redis.layout).to.equal('native');
      expect(notes.filter((note) => note.includes('redis.spring.boot-version'))).to.have.length(1);
    }
  });

  it('do not say so once the layout or another store is chosen', () => {
    for (const line of [BOOT, 'redis.layout: native', 'session.store: memory', 'spring.session.store-type: none']) {
      expect(notesOf(`spring.redis.host: a\n${line}`)).not.to.include('not shared');
    }
  });

  it('do not recommend the Spring layout on a cluster', () => {
    expect(notesOf('spring.redis.cluster.nodes: a:1')).to.include('hash tag').and.not.include('boot-version');
  });

  it("say that the absolute timeout also ends Spring's session, unless boot-version has lifted it", () => {
    const month = 'spring.session: { timeout: 30d, redis.namespace: n }\n';
    expect(notesOf(month)).to.include(
      'for the Spring application too. Set redis.spring.boot-version or session.absolute-timeout: off',
    );
    expect(notesOf(month + BOOT)).to.equal('');
  });

  it('point out a context path, unless the cookie has a path or is not shared', () => {
    const warns = (text) => notesOf(`server.servlet.context-path: ${text}`).includes('two cookies');
    expect(warns(`/shop\n${BOOT}`)).to.equal(true);
    expect([`/\n${BOOT}`, `/shop\n${BOOT}server.servlet.session.cookie.path: /`, '/shop'].filter(warns)).to.eql([]);
  });
});
