import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { ConfigError } from '../../../src/application/config-error.js';
import { storeOf } from '../../../src/infrastructure/settings/derive/store.js';
import { describeSettings, loadSettings } from '../../../src/infrastructure/settings/load.js';
import { ENTRIES } from '../../../src/infrastructure/settings/schema/schema.js';
import { SAVED_AS } from '../../adapters/files/saved-as.js';
import { tempDir } from '../../support/machine.js';

function load(content, environment = {}, more = {}) {
  const file = join(tempDir(), 'settings.yml');
  writeFileSync(file, content);
  return loadSettings({ file, environment, ...more }).settings;
}

describe('settings', () => {
  describe('precedence', () => {
    it('ranks the default, the file, the environment and the flag in that order', () => {
      const [file, environment] = ['server: { port: 1 }', { SESSIOND_SERVER_PORT: '2' }];
      const loaded = [load(''), load(file), load(file, environment), load(file, environment, { port: '3' })];
      expect(loaded.map(({ server }) => server.port)).to.eql([8080, 1, 2, 3]);
    });

    it('ranks the local profile between the defaults and the file', () => {
      const secure = (file, profile) => load(file, {}, { profile }).session.cookie.secure;
      expect(secure('')).to.equal('auto');
      expect(secure('', 'local')).to.equal(false);
      expect(secure('session.cookie.secure: true', 'local')).to.equal(true);
    });

    it('forces Secure cookies in prod, which NODE_ENV selects unless a profile is named', () => {
      const environment = { NODE_ENV: 'production', SESSIOND_SESSION_COOKIE_SECURE: 'false' };
      expect(load('', environment).session.cookie.secure).to.equal(true);
      expect(load('', environment, { profile: 'local' }).session.cookie.secure).to.equal(false);
    });

    it('uses Redis when it has an address, unless session.store is set', () => {
      const files = ['', 'redis.host: cache', 'redis.url: redis://cache', 'redis.port: 7000\nsession.store: memory'];
      expect(files.map((file) => storeOf(load(file)))).to.eql(['memory', 'redis', 'redis', 'memory']);
    });
  });

  describe('variables', () => {
    it('gives every key a variable of its own', () => {
      expect(new Set(ENTRIES.map(({ variable }) => variable)).size).to.equal(ENTRIES.length);
    });

    it('reads words, lists and maps', () => {
      const { session, server } = load('', {
        SESSIOND_SESSION_COOKIE_SAME_SITE: 'lax',
        SESSIOND_SERVER_TRUSTED_PROXIES: '10.0.0.0/8, ::1',
        SESSIOND_SESSION_CONCURRENCY_BY_ROLE: 'ROLE_ADMIN=1,app:user=3',
      });
      expect(session.cookie.sameSite).to.equal('Lax');
      expect(server.trustedProxies).to.eql(['10.0.0.0/8', '::1']);
      expect(session.concurrency.byRole).to.eql({ ROLE_ADMIN: 1, 'app:user': 3 });
    });

    it('ignores an empty variable, and those that Kubernetes sets for a service named sessiond', () => {
      const environment = { SESSIOND_SERVER_PORT: '', SESSIOND_PORT: 'tcp://svc:80', SESSIOND_SERVICE_PORT: '80' };
      expect(load('server.port: 1', environment).server.port).to.equal(1);
    });

    it('fills in ${VAR} and ${VAR:default}, and takes an empty result as unset', () => {
      const file = 'redis:\n  url: ${URL:redis://cache:7000}\n  password: ${PW}\n  namespace: ${NS}\n';
      expect(load(file).redis).to.include({ url: 'redis://cache:7000', password: undefined, namespace: 'session' });
      expect(load(file, { URL: 'redis://other', NS: 'a' }).redis).to.include({ url: 'redis://other', namespace: 'a' });
    });

    it("takes a variable's text literally", () => {
      const PW = ' #: {a}\n$& ${PW} ';
      expect(load('redis.password: ${PW}', { PW }).redis.password).to.equal(PW);
    });
  });

  describe('mistakes', () => {
    const cases = [
      ['\nserver:\n  port: 70000', /yml:3: server\.port is "70000", but must be a whole number from 0 to 65535/],
      ['session.cookie.same-site: loose', /same-site is "loose", but must be one of Strict, Lax, None/],
      ['session.timeout: 0', /session\.timeout is "0", but must be a duration/],
      ['session:\n  timout: 5m', /yml:2: unknown setting session\.timout\. Did you mean session\.timeout\?/],
      ['session:\n  same-site: Lax', /Did you mean session\.cookie\.same-site\?/],
      ['session: 30m', /session must be a group of settings/],
      ['log:\n\tlevel: info', /yml:2: not valid YAML: Tabs/],
      ['log: {}\nlog: {}', /yml:2: not valid YAML: .*unique/],
      ['server: { port: ${PORT} }', /yml:1: not valid YAML: .*quotes/],
      [Buffer.from('log:\n# café\n', 'latin1'), /yml:2: .*save the file as UTF-8/],
      ['server:\u00A0\n  port:\u00A01\n  host: a\nlog: {}', /no-break space/],
      ['```yaml\nlog: {}\n```', /yml:1: .*Markdown fence/],
      ['users.source: sql', /users\.sql\.url and users\.sql\.query must be set/],
      ['redis.mode: sentinel', /redis\.nodes must list/],
      ['session.cookie: { same-site: None, secure: false }', /session\.cookie\.secure is false, but must be/],
      ['session.cookie: { name: __Host-id, path: /app }', /session\.cookie\.path must be \//],
    ];
    for (const [content, message] of cases) {
      it(`names the cause in ${JSON.stringify(String(content))}`, () => {
        expect(() => load(content)).to.throw(ConfigError, message);
      });
    }

    it('suggests the closest known variable for a misspelt one', () => {
      expect(() => load('', { SESSIOND_SESION_TIMEOUT: '1m' })).to.throw('Did you mean SESSIOND_SESSION_TIMEOUT?');
    });

    it('keeps secrets out of messages', () => {
      const files = [
        'redis.url: http://user:hunter2@cache',
        'redis.url: user:hunter2@cache',
        'redis.password: [hunter2]',
        'redis.password: *hunter2',
        'redis.password: |hunter2',
        'redis.password: "hunter2',
        'admin.token: hunter2é',
        'admin: { token:hunter2 }',
        'users.sql.url: host=db password=hunter2',
      ];
      for (const file of files) {
        expect(() => load(file), file)
          .to.throw(ConfigError)
          .with.property('message')
          .not.include('hunter2');
      }
    });

    it('does not drop a password that YAML reads as a tag or an anchor', () => {
      for (const password of ['!hunter2', '&hunter2']) {
        expect(() => load(`redis:\n  password: ${password}\n`)).to.throw(ConfigError, /yml:2: .*quotes/);
      }
    });
  });

  describe('file encodings and notations', () => {
    const clean = 'admin:\n  role: 管理者\nserver:\n  port: 9000\nsession:\n  cookie:\n    partitioned: true\n';

    for (const [form, save] of Object.entries(SAVED_AS)) {
      it(`reads ${form}`, () => {
        expect(load(save(clean))).to.eql(load(clean));
      });
    }

    it('reads yes and on, quoted numbers, JSON, and dotted or camel-case keys', () => {
      for (const yes of ['yes', 'On', '"TRUE"']) expect(load(clean.replace('true', yes))).to.eql(load(clean));
      const json = { admin: { role: '管理者' }, server: { port: '9000' }, 'session.cookie': { partitioned: true } };
      expect(load(JSON.stringify(json, null, '\t'))).to.eql(load(clean));
      expect(load('session.absoluteTimeout: off').session.absoluteTimeout).to.equal(Infinity);
    });

    it('keeps the digits of a password that looks like a number', () => {
      expect(load('redis.password: 007.10').redis.password).to.equal('007.10');
    });
  });

  it('prints settings that load again unchanged', () => {
    const settings = load(`
      redis: { mode: cluster, nodes: ['[::1]:7000', 'cache:7001'], namespace: 'null' }
      users.sql.query: "SELECT *\\nFROM users WHERE id = :userId"
      session:
        timeout: PT1H30M
        absolute-timeout: off
        remember-ended: 0
        cookie: { max-age: 1500ms, secure: yes }
        security: { validate-ip: no, validate-user-agent: on }
        concurrency.by-role: { ROLE_ADMIN: 1 }`);
    expect(load(describeSettings(settings))).to.eql(settings);
    expect(load(describeSettings(load('')))).to.eql(load(''));
  });
});
