import { expect } from 'chai';
import { ConfigError } from '../../src/application/config-error.js';
import { load, loadFiles } from '../infrastructure/settings/fixture.js';

const SECRET = 'a-secret-that-is-long-enough-to-pass';
const spring = (text, environment) => load(`spring.application.name: shop\n${text}`, environment);
const notesOf = (text, environment) => spring(text, environment).notes.join('\n');

describe("the application's keys in a Spring file", () => {
  it("are ignored and listed once, also in sessiond's groups", () => {
    const keys = ['jwt.expiration', 'server.connection-timeout', 'redis.pool', 'admin.email', 'user.name', 'websocket'];
    const { settings, notes } = spring([...keys, 'log.level.web'].map((key) => `${key}: 1`).join('\n'));
    expect(settings).to.eql(spring('').settings);
    expect(notes).to.eql([
      `These Spring settings are ignored: spring.application.name, ${keys.join(', ')}, log.level.web`,
    ]);
  });

  it("get a suggestion if they look like one of sessiond's", () => {
    const meant = {
      'sesion.timeout': 'session.timeout',
      'redis.hots': 'redis.host',
      'cookie.secure': 'session.cookie.secure',
      'redis.boot-version': 'redis.spring.boot-version',
      'spring.data.redis.boot-version': 'redis.spring.boot-version',
    };
    for (const [typo, key] of Object.entries(meant)) {
      expect(notesOf(`${typo}: 1`))
        .to.include(`yml:2: ${typo} is not`)
        .and.include(`Did you mean ${key}?`);
    }
  });

  it("do not hide broken YAML or a bad value in one of sessiond's keys", () => {
    const broken = ['redis:\n  password:hunter2', 'admin: { token:hunter2 }', 'admin: { token: a,hunter2 }'];
    for (const text of [...broken, 'admin.token: { hunter2 }', 'session.timeout: soon']) {
      expect(() => spring(text))
        .to.throw(ConfigError)
        .with.property('message')
        .not.include('hunter2');
    }
    expect(() => spring('redis: { pool: 1, spring.boot-version: 3 }')).to.throw(ConfigError, 'boot-version');
  });

  describe("that have the name of one of sessiond's", () => {
    it('are taken, with a warning if they grant access and nothing overrides them', () => {
      expect(spring(`jwt.secret: ${SECRET}`).settings.jwt.secret).to.equal(SECRET);
      expect(notesOf(`jwt.secret: ${SECRET}`))
        .to.include("jwt.secret is taken as sessiond's")
        .and.not.include(SECRET);
      expect(notesOf(`jwt.secret: ${SECRET}`, { SESSIOND_JWT_SECRET: `${SECRET}2` })).not.to.include('is taken');
      expect(notesOf('session.timeout: 1m\nserver: { port: 1, x: 2 }')).not.to.include('is taken');
    });

    it("grant no access if their group also holds the application's keys", () => {
      const { settings, notes } = spring(`jwt: { secret: ${SECRET}, expiration: 1 }\nadmin: { token: a, email: b }`);
      expect([settings.jwt.secret, settings.admin.token]).to.eql([undefined, undefined]);
      expect(notes.join()).to.include('jwt.secret is left to the application').and.include('SESSIOND_ADMIN_TOKEN');
    });

    it('grant no access from another file or from SPRING_APPLICATION_JSON alone', () => {
      const files = { 'application.yml': 'spring.a: 1', 'application-default.properties': `jwt.secret=${SECRET}` };
      const { settings, notes } = loadFiles(files, { SPRING_APPLICATION_JSON: `{"admin.token":"${SECRET}"}` });
      expect([settings.jwt.secret, settings.admin.token]).to.eql([undefined, undefined]);
      expect(notes.join()).to.include('jwt.secret is left to').and.include('admin.token is left to');
    });

    it("stay sessiond's if only a later file adds the application's keys to the group", () => {
      const files = {
        'application.yml': 'spring.a: 1\njwt.secret: a',
        'application-default.yml': 'jwt: { secret: b, x: 1 }',
      };
      expect(loadFiles(files).settings.jwt.secret).to.equal('b');
    });

    it("are left to the application if their value cannot be sessiond's", () => {
      const { settings, notes } = spring('redis: { host: a, database: shop, max-idle: 8 }');
      expect(settings.redis).to.include({ host: 'a', database: 0 });
      expect(notes.join()).to.include('redis.database is left to').and.include('redis.host is taken');
      expect(spring('redis.timeout: 2000').settings.redis.timeout).to.equal(3000);
      for (const port of ['-1', '${random.int[1,9]}']) expect(notesOf(`server.port: ${port}`)).to.include('fixed port');
    });

    it('are left to the application if they are a log level or a URL that only it can use', () => {
      const { settings, notes } = spring('log.level: TRACE\nserver.host: https://shop.example.com');
      expect(settings).to.eql(spring('').settings);
      expect(notes.join()).to.include('log.level is left to').and.include('server.host is left to');
    });

    it("are not checked if the setting's variable overrides them", () => {
      for (const value of ['30 mins or so', '@timeout@']) {
        const { session } = spring(`session.timeout: ${value}`, { SESSIOND_SESSION_TIMEOUT: '1m' }).settings;
        expect(session.timeout).to.equal(60_000);
      }
      expect(spring('redis.port: 1', { SESSIOND_REDIS_PORT: 'tcp://192.0.2.7:6379' }).settings.redis.port).to.equal(1);
    });

    it("get a warning if they lead to another Redis than Spring's", () => {
      expect(notesOf('spring.redis.host: a\nredis.host: b')).to.match(/redis\.host .* overrides .*spring\.redis\.host/);
    });
  });
});

describe("Spring's variables", () => {
  it('override a Spring file, also where it lacks the key', () => {
    const { settings, notes } = spring('server.port: 1\nspring.data.redis: { host: a, password: a, username: a }', {
      SPRING_DATA_REDIS_HOST: 'b',
      SPRING_DATA_REDIS_PASSWORD: 'x${y}',
      SPRING_DATA_REDIS_USERNAME: '',
      SPRING_DATA_REDIS_CONNECTTIMEOUT: '50',
      spring_session_timeout: '1m',
      SERVER_SERVLET_SESSION_COOKIE_HTTP_ONLY: 'false',
      SERVER_PORT: '2',
    });
    expect(settings.redis).to.include({ host: 'b', password: 'x${y}', username: undefined, connectTimeout: 50 });
    expect([settings.session.timeout, settings.session.cookie.httpOnly, settings.server.port]).to.eql([
      60_000,
      false,
      2,
    ]);
    expect(notes.join()).to.match(/also read from .*SPRING_DATA_REDIS_HOST/);
  });

  it("with Boot 2's prefix do not override a key with Boot 3's", () => {
    const hostOf = (key, name) => spring(`${key}: file`, { [name]: 'variable' }).settings.redis.host;
    expect(hostOf('spring.data.redis.host', 'SPRING_REDIS_HOST')).to.equal('file');
    expect(hostOf('spring.redis.host', 'SPRING_REDIS_HOST')).to.equal('variable');
    expect(hostOf('spring.redis.host', 'SPRING_DATA_REDIS_HOST')).to.equal('variable');
  });

  it('replace a whole list', () => {
    const environment = { SPRING_REDIS_CLUSTER_NODES_1_: 'e:1', SPRING_REDIS_CLUSTER_NODES_0: 'd:1' };
    const { nodes } = spring('spring.redis.cluster.nodes: [a:1, b:1, c:1]', environment).settings.redis;
    expect(nodes.map(({ host }) => host)).to.eql(['d', 'e']);
  });

  it("are overridden by SPRING_APPLICATION_JSON, then by sessiond's keys, then by sessiond's variables", () => {
    const json = '{"spring":{"data.redis":{"host":"json","port":null}}}';
    const environment = { SPRING_DATA_REDIS_HOST: 'a', SPRING_DATA_REDIS_PORT: '1', SPRING_APPLICATION_JSON: json };
    expect(spring('', environment).settings.redis).to.include({ host: 'json', port: 1 });
    expect(spring('redis.host: own', environment).settings.redis.host).to.equal('own');
    expect(spring('redis.host: own', { ...environment, SESSIOND_REDIS_HOST: 'b' }).settings.redis.host).to.equal('b');
    expect(notesOf('session.timeout: 1m', { SPRING_SESSION_TIMEOUT: '2m' })).to.include(
      'overrides SPRING_SESSION_TIMEOUT',
    );
  });

  it('are named in an error, without a secret', () => {
    expect(() => spring('', { SPRING_REDIS_PORT: 'many' })).to.throw(ConfigError, /^SPRING_REDIS_PORT/);
    expect(() => spring('', { SPRING_APPLICATION_JSON: '{"a":"hunter2' }))
      .to.throw(ConfigError, /^SPRING_APPLICATION_JSON/)
      .with.property('message')
      .not.include('hunter2');
  });

  it('do not include service links', () => {
    const link = 'tcp://192.0.2.7:6379';
    const links = {
      SPRING_REDIS_PORT: link,
      SPRING_REDIS_SERVICE_HOST: 'a',
      SPRING_REDIS_PORT_6379_TCP: link,
      SERVER_PORT: link,
    };
    expect(spring('spring.redis.port: 1', links)).to.deep.include({
      settings: spring('spring.redis.port: 1').settings,
    });
    expect(notesOf('', links)).to.equal(notesOf(''));
  });

  it('are listed if they concern Redis, sessions or files, but have no equivalent', () => {
    const notes = notesOf('', { SPRING_CONFIG_LOCATION: 'a', SPRING_REDIS_PASSWORD_FILE: 'b', SPRING_MAIL_HOST: 'c' });
    expect(notes).to.include('SPRING_CONFIG_LOCATION, SPRING_REDIS_PASSWORD_FILE').and.not.include('MAIL');
  });

  it('have no effect on a file that is not for Spring', () => {
    expect(load('log.level: warn', { SPRING_DATA_REDIS_HOST: 'a' }).settings.redis.host).to.equal(undefined);
  });
});

describe("a value that Spring accepts, but that is outside sessiond's range", () => {
  const TEN_YEARS = 3650 * 86_400_000;
  const cases = [
    ['spring.redis.timeout: 360000', ({ redis }) => redis.timeout, 300_000, 'capped at 5m'],
    ['spring.data.redis.connect-timeout: 500us', ({ redis }) => redis.connectTimeout, 10, 'raised to 10ms'],
    ['spring.redis.timeout: -1', ({ redis }) => redis.timeout, 3000, 'not above 0'],
    ['spring.session.timeout: -1', ({ session }) => session.timeout, TEN_YEARS, 'no limit'],
    ['server.servlet.session.timeout: 0', ({ session }) => session.timeout, 1_800_000, 'not above 0'],
    ['server.servlet.session.cookie.max-age: 2147483647', ({ session }) => session.cookie.maxAge, TEN_YEARS, 'capped'],
    ['spring.redis: { cluster.nodes: a:1, database: 2 }', ({ redis }) => redis.database, 0, 'spring.redis.database'],
  ];
  for (const [line, valueOf, expected, words] of cases) {
    it(`is adjusted with a warning (${line})`, () => {
      expect(valueOf(spring(line).settings)).to.equal(expected);
      expect(notesOf(line)).to.include(words);
    });
  }

  it('is refused only until something overrides it', () => {
    const line = 'spring.session.store-type: mongodb\n';
    expect(() => spring(line)).to.throw(ConfigError, 'mongodb');
    expect(spring(line, { SESSIOND_SESSION_STORE: 'memory' }).settings.session.store).to.equal('memory');
    expect(spring(`${line}session.store: memory`).settings.session.store).to.equal('memory');
  });

  it("is still refused in sessiond's own key", () => {
    expect(() => spring('redis.timeout: 6m')).to.throw(ConfigError, 'from 10ms to 5m');
  });
});
