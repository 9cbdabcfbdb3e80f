import { expect } from 'chai';
import { loadSettings } from '../../../src/infrastructure/settings/load.js';
import { startApp } from '../../support/apps.js';
import { ADMIN_TOKEN } from '../../support/http.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { load } from './fixture.js';

describe('warnings about settings', () => {
  const own = stoppedAfterEach();

  it('are logged at startup, and do not prevent it', async () => {
    const app = await own(startApp({ 'session.timeout': '30d' }));
    const warnings = app.logs().filter(({ level }) => level === 'warn');
    expect(warnings.map(({ msg }) => msg).join()).to.match(/session\.timeout is 30d.*absolute-timeout.* 8h /);
    expect((await app.login('alice')).status).to.equal(200);
  });

  it('include missing destination rules under the prod profile, if sockets are served', () => {
    const notesOf = (websocket, more) =>
      loadSettings({ profile: 'prod', config: { websocket }, environment: {}, ...more }).notes.join();
    expect(notesOf({})).to.include('websocket.rules is empty');
    expect(notesOf({ rules: [{ action: 'send', destination: '/app/*' }] })).to.equal('');
    expect(notesOf({ enabled: false }) + notesOf({}, { isDropIn: true }) + notesOf({}, { profile: 'local' })).to.equal(
      '',
    );
  });

  const cases = [
    [
      'websocket.rules: [{ action: send, destination: /pub/a, allow: false }, { action: send, destination: /** }]',
      /Rule 1 of websocket\.rules \(send \/pub\/a\) denies \/pub\/a, but \/sub\/a is allowed/,
    ],
    ['session.cookie.max-age: 30d', /max-age is 30d.*absolute-timeout/],
    ['session.rotation.interval: 1d', /interval is 1d.*absolute-timeout/],
    ['spring.session.timeout: 1d', /session\.timeout is 1d.*absolute-timeout/],
    [
      'session: { remember-me.enabled: true, accounts.enabled: true, cookie.max-age: browser }',
      /does not outlast the browser/,
    ],
    ['admin.token: abc', /admin\.token is too short/],
    ['admin.metrics-token: abc', /metrics-token is too short/],
    ['jwt.secret: abc', /jwt\.secret is too short/],
    [`admin: { token: ${ADMIN_TOKEN}, metrics-token: ${ADMIN_TOKEN} }`, /metrics-token is the same as admin\.token/],
    ['{ session.store: memory, redis.host: cache }', /redis\.host has no effect.*session\.store is memory/],
    [
      'redis: { password: abc, tls.enabled: true }',
      /redis\.password, redis\.tls\.enabled have no effect.*no Redis address/,
    ],
    ['{ redis.host: cache, session.max-in-memory: 5 }', /max-in-memory has no effect/],
    ['sql.migrate: false', /sql\.migrate has no effect.*kept in memory\. Set sql\.url, or/],
    ['{ session.store: memory, sql.url: postgres://db/a }', /sql\.url has no effect.*Set session\.store to sql, or/],
    [
      '{ redis.host: cache, hazelcast.cluster-name: shop }',
      /kept in Redis\. Set hazelcast\.members and set session\.store to hazelcast/,
    ],
    ['{ session.store: sql, sql.max-connections: 2 }', /max-connections has no effect.*SQLite/],
    ['{ redis.timeout: 1s, session.store-timeout: 2s }', /redis\.timeout has no effect/],
    ['{ redis.url: redis://cache?timeout=1s, session.store-timeout: 2s }', /store-timeout overrides an option/],
    ['users.sql.url: postgres://db/app', /users\.sql\.url has no effect.*users\.source is file/],
    ['users: { source: none, file: users.yml }', /users\.file has no effect/],
    ['jwt.issuer: me', /jwt\.issuer has no effect.*jwt\.secret/],
    ['{ websocket.enabled: false, jwt.jwks-url: "https://a" }', /jwks-url has no effect/],
    ['audit: { enabled: false, retention: 1d }', /audit\.retention has no effect/],
    ['websocket.rate-limit: { enabled: false, on-exceeded: close }', /on-exceeded has no effect/],
    ['session.accounts.maximum: 2', /accounts\.maximum has no effect/],
    ['session.refresh: { policy: manual, threshold: 0.1 }', /threshold has no effect/],
    ['session.concurrency.max-sessions-prevents-login: true', /no limit/],
    ['session.security: { validate-ip: false, ipv4-prefix: 24 }', /ipv4-prefix has no effect/],
    ['session.rotation.grace: 1m', /grace has no effect/],
    ['session: { transport: header, cookie.domain: example.com }', /cookie\.domain has no effect/],
    ['session.timeout: 1h\nsession: { timeout: 2h }', /yml:1: session\.timeout has no effect.*yml:2/],
    ['redis:\n  host: cache\n  password: #abc\n', /yml:3: redis\.password is unset, because # starts a comment/],
    ['redis: { host: cache, password: “abc” }', /redis\.password starts and ends with quotation marks/],
    ['# nothing\n', /holds no settings/],
  ];
  for (const [file, message] of cases) {
    it(`name the cause once in ${JSON.stringify(file)}`, () => {
      const { notes } = load(file);
      expect(notes).to.have.length(1);
      expect(notes[0]).to.match(message).and.not.include('abc').and.not.include(ADMIN_TOKEN);
    });
  }

  it('say that the prod profile overrules a cookie that is not Secure', () => {
    expect(load('session.cookie.secure: false', { NODE_ENV: 'production' }).notes.join()).to.include('prod profile');
  });

  it('are absent for the defaults, the profiles and settings that agree', () => {
    const configs = [
      {},
      { session: { timeout: '30d', 'absolute-timeout': 'off' } },
      { 'session.timeout': '8h', 'session.transport': 'header', 'websocket.enabled': false },
    ];
    for (const profile of [undefined, 'local', 'prod']) {
      const defaults = profile === 'prod' ? { 'websocket.rules': [{ action: 'send', destination: '/app/*' }] } : {};
      for (const config of configs.slice(0, profile === 'prod' ? 2 : 3))
        expect(loadSettings({ defaults, config, profile, environment: {} }).notes).to.eql([]);
    }
  });
});
