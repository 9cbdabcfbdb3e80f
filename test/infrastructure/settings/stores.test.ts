import { expect } from 'chai';
import { checkForProduction } from '../../../src/infrastructure/settings/checks/consistency.js';
import { redisOptionsOf } from '../../../src/infrastructure/settings/derive/redis.js';
import { auditOptionsOf, auditUrlOf } from '../../../src/infrastructure/settings/derive/sql.js';
import { storeOf, storeTimeoutOf } from '../../../src/infrastructure/settings/derive/store.js';
import { describeSettings } from '../../../src/infrastructure/settings/load.js';
import { ADMIN_TOKEN } from '../../support/http.js';
import { load, saved } from './fixture.js';

const URL = 'postgres://app@db/app';

describe('the settings of the session store', () => {
  it('choose the store that has an address, and refuse to choose between two', () => {
    const both = { 'sql.url': URL, 'hazelcast.members': 'a' };
    const files = [{}, { 'sql.url': URL }, { 'hazelcast.members': 'a' }, { ...both, 'session.store': 'hazelcast' }];
    expect(files.map((file) => storeOf(load(file).settings))).to.eql(['memory', 'sql', 'hazelcast', 'hazelcast']);
    expect(() => load(both)).to.throw('addresses for sql and hazelcast, so session.store must say');
    expect(() => load('session.store: hazelcast')).to.throw('hazelcast.members must be set');
    expect(() => load('sql.url: sqlite:a.db?mode=ro')).to.throw('Remove mode=ro');
  });

  it('satisfy the prod profile with a name or an address', () => {
    for (const file of [{ 'session.store': 'sql' }, { 'sql.url': URL }, { 'hazelcast.members': 'a' }])
      checkForProduction(load({ ...file, 'admin.token': ADMIN_TOKEN }).settings, 'server');
  });

  it('come from variables, but not from service links', () => {
    const links = {
      SESSIOND_SQL_PORT: 'tcp://192.0.2.1:5432',
      SESSIOND_SQL_SERVICE_HOST: '192.0.2.1',
      SESSIOND_HAZELCAST_PORT_5701_TCP_ADDR: '192.0.2.2',
      SESSIOND_HAZELCAST_CLUSTER_NAME: '/app/sessiond-hazelcast-cluster',
    };
    const { settings, notes } = load({ log: {} }, { ...links, SESSIOND_HAZELCAST_MEMBERS: 'a:5702, [::1]' });
    expect([settings.hazelcast, notes]).to.eql([{ members: ['a:5702', '[::1]'], clusterName: 'dev' }, []]);
    for (const variable of [{ SESSIOND_SQL_URL: URL }, { SESSIOND_SQL_URL_FILE: saved(`${URL}\n`) }])
      expect(load({}, variable).settings.sql.url).to.equal(URL);
  });

  it('refuse a misspelt SQL variable, but only warn of one that has another word', () => {
    expect(() => load({}, { SESSIOND_SQL_URI: URL })).to.throw('Did you mean SESSIOND_SQL_URL?');
    for (const name of ['SESSIOND_MYSQL_URL', 'SESSIOND_SSL_PASSWORD'])
      expect(load({}, { [name]: 'x' }).notes.join()).to.include(`${name} is not read`);
  });

  it('are printed with secrets masked, in a form that loads again', () => {
    for (const file of [
      { sql: { url: 'mysql://app:hunter2@db/app?password=hunter2', password: 'hunter2' } },
      { hazelcast: { members: ['a', '[::1]:5702'], clusterName: '007' }, 'session.store-timeout': '250ms' },
    ]) {
      const printed = describeSettings(load(file).settings);
      expect(printed).not.to.include('hunter2');
      expect(describeSettings(load(printed).settings)).to.equal(printed);
    }
  });

  it('give the audit log the same database and password, unless that is SQLite or is not the store', async () => {
    const auditOf = async (file) => {
      const { settings } = load({ dataDir: '/data', ...file });
      return [auditUrlOf(settings), await auditOptionsOf(settings).password?.()];
    };
    const sql = { url: URL, password: 'one' };
    expect(await auditOf({ sql })).to.eql([URL, 'one']);
    expect(await auditOf({ sql: { url: URL, passwordFile: saved('two\n') } })).to.eql([URL, 'two']);
    expect(await auditOf({ sql, 'audit.password': 'own' })).to.eql([URL, 'own']);
    expect(await auditOf({ sql, 'audit.url': 'mysql://other/a' })).to.eql(['mysql://other/a', undefined]);
    for (const file of [{ 'sql.url': 'sqlite:a.db' }, { sql, 'session.store': 'memory' }])
      expect(await auditOf(file)).to.eql(['sqlite:/data/audit.db', undefined]);
  });

  it('take the timeout from session.store-timeout, then from the URL of Redis, then from redis.timeout', () => {
    const redis = { url: 'redis://cache?timeout=5s', timeout: '4s' };
    for (const [file, expected] of [
      [{ redis, 'session.store-timeout': '6s' }, 6000],
      [{ redis }, 5000],
      [{ redis, 'session.store': 'sql' }, 4000],
      [{ 'sql.url': URL }, 3000],
    ]) {
      const { settings } = load(file);
      expect(storeTimeoutOf(settings)).to.equal(expected);
      if (storeOf(settings) === 'redis') expect(redisOptionsOf(settings).timeoutMs).to.equal(expected);
    }
  });

  describe('in a Spring application.yml', () => {
    const spring = (text, environment) => load(`spring.application.name: shop\n${text}`, environment);

    it("are the application's own unless session.store names their group", () => {
      for (const text of [
        'sql: true',
        'sql: { migrate: flyway, max-connections: 0 }',
        'hazelcast: { members: [cache], cluster-name: shop, network.port: 1 }',
        'hazelcast.members: cache',
        'ssl: { enabled: true }',
      ]) {
        const { settings, notes } = spring(text);
        expect(settings).to.eql(spring('').settings);
        expect(notes.join()).to.match(/^These Spring settings are ignored: [\w.]+, (sql|hazelcast|ssl)/);
      }
      expect(() => spring(`sql.url: ${URL}`)).to.throw(/yml:2: .*session\.store must say/);
      expect(spring(`sql.url: ${URL}\nsession.store: memory`).settings.sql.url).to.equal(undefined);
    });

    it('are read if the file, a placeholder or a variable names the store', () => {
      for (const [text, environment] of [
        ['session.store: hazelcast'],
        ['spring.session.store-type: ${STORE:HAZELCAST}'],
        ['', { SESSIOND_SESSION_STORE: 'hazelcast' }],
      ]) {
        const { settings } = spring(`hazelcast: { members: [cache], network.port: 1 }\n${text}`, environment);
        expect([storeOf(settings), settings.hazelcast.members]).to.eql(['hazelcast', ['cache']]);
      }
    });

    it('say what to set for store-type jdbc, and load once that is set', () => {
      const jdbc = 'spring.session.store-type: jdbc';
      expect(() => spring(jdbc)).to.throw(/yml:2: .*set session\.store to sql and sql\.url/);
      expect(spring(`${jdbc}\nsession.store: sql\nsql.url: ${URL}`).settings.sql.url).to.equal(URL);
    });
  });
});
