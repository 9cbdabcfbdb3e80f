import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { loadSettings } from '../../src/infrastructure/settings/load.js';
import { clientFor } from '../support/http.js';
import { launch, stoppedAfterEach, tempDir } from '../support/machine.js';
import { CLI, settingsOf } from '../support/nodes.js';
import { withRedis } from '../support/redis.js';
import { until } from '../support/wait.js';
import { PRINCIPAL, springOn } from './repository.js';

const APPLICATION_YML = `
spring:
  application:
    name: shop
  redis:
    host: \${REDIS_HOST:127.0.0.1}
    port: \${REDIS_PORT:6379}
    password: \${REDIS_PASSWORD:}
    timeout: 3000ms
    lettuce:
      pool: { max-active: 8, max-idle: 8, min-idle: 0, max-wait: -1ms }
  session:
    store-type: redis
    timeout: 20m
    redis:
      namespace: spring:session
      flush-mode: on_save
session:
  cookie: { name: SESSION_ID, http-only: true, same-site: Strict }
  security: { validate-ip: true }
websocket:
  session: { max-sessions-per-user: 3 }
  rate-limit: { enabled: true, max-messages-per-minute: 60 }
`;

function saved(text) {
  const file = join(tempDir(), 'application.yml');
  writeFileSync(file, text);
  return file;
}

const load = (text, environment = {}) => loadSettings({ file: saved(text), environment });

describe("a Spring application's application.yml", () => {
  const own = stoppedAfterEach();
  const redis = withRedis();

  it('starts the server without edits, shares its sessions, and logs the keys that are ignored', async () => {
    const args = [CLI, 'serve', '--config', saved(APPLICATION_YML), '--port', 0];
    const server = await own(
      launch(process.execPath, args, { cwd: tempDir(), env: { REDIS_PORT: redis.servers[0].port } }),
    );
    const [, url] = await until(() => /"url":"([^"]+)"/.exec(server.stdout));
    const { cookie } = await springOn(redis, 'json', { namespace: 'spring:session' }).create({ [PRINCIPAL]: 'alice' });
    expect(await clientFor(url).verdict(cookie)).to.equal('valid');
    const lines = server.stdout.split('\n').filter((line) => line.includes('ignored'));
    expect(lines).to.have.length(1);
    expect(lines[0]).to.include('spring.redis.lettuce.pool.max-wait').and.include('spring.session.redis.flush-mode');
  });

  it('maps its values, and takes a password from the environment', () => {
    const { redis, session } = load(APPLICATION_YML, { REDIS_PASSWORD: '007' }).settings;
    expect(redis).to.include({ password: '007', timeout: 3000, layout: 'spring', namespace: 'spring:session' });
    expect(session).to.include({ timeout: 1_200_000, tokenFormat: 'id-only', store: 'redis' });
    expect(session.cookie.base64).to.equal(true);
    expect(load(APPLICATION_YML).settings.redis.password).to.equal(undefined);
  });

  it('maps Sentinel, TLS, the cookie and a timeout without a unit, also under the newer prefix', () => {
    const { redis, session } = load(`
      spring.data.redis: { sentinel: { master: main, nodes: "a:1,b:2" }, ssl: { enabled: true }, timeout: 2500, database: 2 }
      server.servlet.session.cookie.name: SESSION
    `).settings;
    expect(redis).to.deep.include({ mode: 'sentinel', timeout: 2500, database: 2, layout: 'native' });
    expect([redis.nodes.length, redis.sentinel.master, redis.tls.enabled]).to.eql([2, 'main', true]);
    expect(session.cookie.name).to.equal('SESSION');
  });

  it('reads Redis settings as Spring does', () => {
    const redisOf = (keys) => load(`spring.data.redis: { ${keys} }`).settings.redis;
    expect(redisOf('url: "rediss://secret@host:1/2"').url).to.equal('rediss://:secret@host:1/2');
    expect(redisOf('url: "redis://user:secret@host"').url).to.equal('redis://user:secret@host');
    expect(redisOf('ssl: { bundle: own }').tls.enabled).to.equal(true);
    expect(redisOf('ssl: { bundle: own, enabled: false }').tls.enabled).to.equal(false);
    expect(redisOf('sentinel.nodes: a:1, cluster.nodes: b:2').mode).to.equal('sentinel');
    const { mode, nodes } = redisOf('"sentinel.nodes[0]": a:1, "sentinel.nodes[1]": b:2');
    expect([mode, nodes.map(({ host }) => host)]).to.eql(['sentinel', ['a', 'b']]);
  });

  it('accepts the values that mean "none" in Spring', () => {
    const { settings, notes } = load(`
      server.servlet.session.cookie: { max-age: -1, same-site: omitted }
      spring.redis: { timeout: 0, connect-timeout: 0ms }
    `);
    expect(settings.session.cookie).to.include({ maxAge: 'browser', sameSite: 'Lax' });
    expect(settings.redis).to.include({ timeout: 3000, connectTimeout: 3000 });
    expect(notes.join()).to.include('spring.redis.timeout, spring.redis.connect-timeout');
  });

  it("ignores Boot's other server keys and those of common starters, but rejects a misspelled sessiond key", () => {
    const keys = [
      'server.max-http-request-header-size',
      'server.server-header',
      'eureka.client.enabled',
      'mybatis-plus.a',
    ];
    expect(load(keys.map((key) => `${key}: x`).join('\n')).notes.join()).to.include(keys.join(', '));
    expect(() => load('sesion.timeout: 1m')).to.throw('Did you mean session.timeout?');
  });

  it("ignores and lists the application's own keys, which a file that is not for Spring may not have", () => {
    const spring = 'spring.application.name: shop\n';
    expect(load(`${spring}app: { mail: a@b }\naws.region: x`).notes.join()).to.include('app.mail, aws.region');
    expect(() => load('log.level: warn\napp: { mail: a@b }')).to.throw('unknown setting app');
  });

  it('fills in placeholders from variables, its own keys and nested defaults', () => {
    const file = `
      app: { redis-host: "\${HOST:\${FALLBACK:cache}}", loop: "\${app.loop:2}" }
      spring.application.name: shop
      spring.redis: { host: "\${app.redis-host}", database: "\${app.loop}" }
      spring.session.redis.namespace: \${spring.application.name}:session`;
    expect(load(file).settings.redis).to.include({ host: 'cache', database: 2, namespace: 'shop:session' });
    expect(load(file, { FALLBACK: 'b' }).settings.redis.host).to.equal('b');
    expect(load(file, { HOST: 'a', APP_REDIS_HOST: 'c' }).settings.redis.host).to.equal('c');
  });

  it('applies the documents of the active profiles, in their order', () => {
    const file = [
      'spring.profiles.active: ${PROFILE:}\nspring.profiles.group.live: [prod]\nspring.redis: { host: base, port: 1 }',
      'spring.config.activate.on-profile: default\nspring.redis.host: plain',
      'spring.config.activate.on-profile: prod, staging\nspring.redis.host: far',
      'spring.profiles: "!prod"\nsession.timeout: 1m',
      '',
    ].join('\n---\n');
    const outcome = (environment) => {
      const { redis, session } = load(file, environment).settings;
      return [redis.host, redis.port, session.timeout];
    };
    expect(outcome({})).to.eql(['plain', 1, 60_000]);
    expect(outcome({ PROFILE: 'staging' })).to.eql(['far', 1, 60_000]);
    expect(outcome({ PROFILE: 'staging', SPRING_PROFILES_ACTIVE: 'live' })).to.eql(['far', 1, 1_800_000]);
  });

  it('lets a later document clear a value, and applies a Kubernetes document only on Kubernetes', () => {
    const file = [
      'spring.profiles.active[0]: dev\nspring.redis: { url: "redis://far", password: pw }',
      'spring.config.activate.on-profile[0]: dev\nspring.redis: { url: "", password: "", host: near }',
      'spring.config.activate.on-cloud-platform: kubernetes\nspring.redis.host: pod',
    ].join('\n---\n');
    expect(load(file).settings.redis).to.include({ url: undefined, password: undefined, host: 'near' });
    expect(load(file, { KUBERNETES_SERVICE_HOST: 'x' }).settings.redis.host).to.equal('pod');
  });

  it('refuses a file in which no document applies', () => {
    expect(() => load('spring.profiles: prod\nspring.redis.host: far')).to.throw('SPRING_PROFILES_ACTIVE');
  });

  it('resolves an upper-case placeholder only from environment variables', () => {
    expect(load('spring.a: 1\ndata-dir: ${DATA_DIR:/var}/x').settings.dataDir).to.equal('/var/x');
  });

  it('refuses a malformed profile expression, and a second document in a file that is not for Spring', () => {
    expect(() => load('spring.a: 1\n---\nspring.profiles: a & b | c')).to.throw(/yml:3: .*an expression such as/);
    expect(() => load('log.level: info\n---\nlog.level: warn')).to.throw(/yml:3: .*more than one document/);
  });

  it("warns when the shared cookie's name is not set", () => {
    expect(load('redis.layout: spring').notes.join()).to.include('session.cookie.name').and.include('boot-version');
    expect(load('redis.layout: spring\nserver.servlet.session.cookie.name: S').notes).to.eql([]);
  });

  it("is overridden by sessiond's own keys", () => {
    const { settings } = load(
      '{ redis.layout: native, session.timeout: 1m, spring.session: { timeout: 2m, redis.namespace: n } }',
    );
    expect([settings.redis.layout, settings.session.timeout, settings.session.tokenFormat]).to.eql([
      'native',
      60_000,
      'split',
    ]);
  });

  it('keeps the native layout on a cluster, and says why', () => {
    const { settings, notes } = load('spring: { redis.cluster.nodes: [a:1], session.redis.namespace: n }');
    expect(settings.redis).to.include({ mode: 'cluster', layout: 'native' });
    expect(notes.join()).to.include('hash tag');
  });

  it('names the Spring key of a bad value', () => {
    expect(() => load('spring.redis.port: many')).to.throw(/spring\.redis\.port.*"many"/);
  });
});

describe('the Spring layout', () => {
  it('refuses settings that prevent sharing with Spring', () => {
    const refusals = {
      'hash tag': { 'redis.mode': 'cluster', 'redis.nodes': ['a:1'] },
      'id-only': { 'session.token-format': 'split' },
      accounts: { 'session.accounts.enabled': true },
    };
    for (const [words, config] of Object.entries(refusals)) {
      expect(() => settingsOf({ 'redis.layout': 'spring', ...config })).to.throw(words);
    }
  });
});
