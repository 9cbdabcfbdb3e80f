import { readFileSync } from 'node:fs';
import { expect } from 'chai';
import { diagnoseRedis } from '../../../src/adapters/redis/health/diagnose.js';
import { redisOptionsOf } from '../../../src/infrastructure/settings/derive/redis.js';
import { makeCertificates } from '../../support/certificates.js';
import { startOtherServer } from '../../support/front-address.js';
import { freePort, needs, run, stoppedAfterEach } from '../../support/machine.js';
import { settingsOf } from '../../support/nodes.js';
import { CLIENTS, RedisServer, TOPOLOGIES, withRedis } from '../../support/redis.js';
import { until } from '../../support/wait.js';

// Every supported version accepts this name for hash-max-listpack-value.
const COMPACT = 'hash-max-ziplist-value 512';
const DURABLE = { config: ['appendonly yes', COMPACT], password: 'data-secret', sentinelPassword: 'sentinel-secret' };
const USER = { username: 'sessiond', password: 'change-me' };
const [LEAST_ACL, ON_CLUSTER] = readFileSync(new URL('../../../docs/how-to/redis.md', import.meta.url), 'utf8')
  .match(/^ACL SETUSER .*$/gm)
  .map((line) => line.split(' '));

const diagnose = (redis) => diagnoseRedis(redisOptionsOf(settingsOf({ redis })));

/**
 * Expects exactly these findings, apart from those at level `ok`, through both clients. Each is [level, check,
 * pattern].
 */
async function expectFindings(redis, ...expected) {
  for (const findings of await Promise.all(CLIENTS.map((client) => diagnose({ ...redis, client })))) {
    const all = JSON.stringify(findings);
    const bad = findings.filter(({ level }) => level !== 'ok');
    const kinds = [...new Set(bad.map(({ level, check }) => `${level} ${check}`))];
    expect(kinds, all).to.have.members(expected.map(([level, check]) => `${level} ${check}`));
    for (const [, check, pattern] of expected) {
      const { message, remedy } = bad.find((finding) => finding.check === check);
      expect(`${message}. ${remedy}`).to.match(pattern);
    }
    expect(all).not.to.include('secret');
  }
}

for (const topology of TOPOLOGIES) {
  describe(`diagnosing Redis ${topology}`, () => {
    const redis = withRedis(topology, DURABLE);
    const lastMaster = async () => (await redis.masters()).at(-1);
    const grant = async (...rules) => {
      for (const server of redis.servers) {
        await server.call(...LEAST_ACL, ...(topology === 'cluster' ? ON_CLUSTER.slice(3) : []), ...rules);
      }
      return redis.settings({ ...USER, namespace: 'session' });
    };

    it('finds nothing wrong with a correct setup, and writes nothing', async () => {
      await expectFindings(redis.settings());
      const checks = (await diagnose(redis.settings())).map(({ check }) => check.replace('redis.', ''));
      expect(checks).to.include.members(['connection', 'version', 'permissions', 'eviction', 'persistence', 'clock']);
      for (const server of await redis.masters()) {
        expect(await server.call('INFO', 'persistence')).to.include('rdb_changes_since_last_save:0');
      }
    });

    it('finds nothing wrong with the minimal ACL', async () => {
      await expectFindings(await grant());
    });

    it('warns about the settings that it cannot read without INFO and CONFIG', async () => {
      const unknown = (check) => ['warning', check, /cannot be read/];
      await expectFindings(await grant('-info'), unknown('redis.eviction'), unknown('redis.persistence'));
    });

    it('names denied commands, keys and channels', async () => {
      const denied = (pattern) => ['problem', 'redis.permissions', pattern];
      await expectFindings(await grant('-zadd', 'resetchannels'), denied(/ZADD, the channels session:\*/));
      await expectFindings(await grant('-@scripting'), denied(/EVALSHA, EVAL/));
      await expectFindings(await grant('resetkeys'), denied(/the keys session:\*/));
    });

    it('reports a wrong password', async () => {
      await expectFindings(redis.settings({ password: 'wrong-secret' }), ['problem', 'redis.credentials', /WRONGPASS/]);
    });

    it('reports a policy that evicts keys on any master', async () => {
      const master = await lastMaster();
      await master.call('CONFIG', 'SET', 'maxmemory-policy', 'volatile-lru');
      await expectFindings(redis.settings(), ['problem', 'redis.eviction', /volatile-lru.*noeviction/]).finally(() =>
        master.call('CONFIG', 'SET', 'maxmemory-policy', 'noeviction'),
      );
    });

    it('reports too few replicas for redis.wait-replicas', async () => {
      await expectFindings(redis.settings({ waitReplicas: 2 }), ['problem', 'redis.replicas', /wait-replicas is 2/]);
      if (topology === 'sentinel') await expectFindings(redis.settings({ waitReplicas: 1 }));
    });

    it('reports the wrong mode', async () => {
      const { port } = redis.sentinels[0] ?? redis.servers[0];
      const password = topology === 'sentinel' ? DURABLE.sentinelPassword : DURABLE.password;
      const settings = {
        mode: topology === 'standalone' ? 'cluster' : 'standalone',
        host: '127.0.0.1',
        port,
        password,
      };
      await expectFindings(settings, ['problem', 'redis.endpoint', new RegExp(`redis.mode to ${topology}`)]);
    });

    it("reports this host's clock skew for each master, and leaves no connection open", async () => {
      const urlOf = (path) => JSON.stringify(new URL(`../../../${path}`, import.meta.url).href);
      const program = `
        const { diagnoseRedis } = await import(${urlOf('dist/adapters/redis/health/diagnose.js')});
        const { redisOptionsOf } = await import(${urlOf('dist/infrastructure/settings/derive/redis.js')});
        const { loadSettings } = await import(${urlOf('dist/infrastructure/settings/load.js')});
        const { settings } = loadSettings({ config: { redis: ${JSON.stringify(redis.settings())} }, environment: {} });
        console.log(JSON.stringify(await diagnoseRedis(redisOptionsOf(settings))));`;
      const skewed = new URL('../../support/skewed-clock.js', import.meta.url).href;
      const args = ['--import', skewed, '--input-type=module', '--eval', program];
      const { code, stdout } = await run(process.execPath, args, { env: { SKEW_MS: '600000' } });
      const problems = JSON.parse(stdout).filter(({ level }) => level === 'problem');
      expect([code, problems.length]).to.eql([0, (await redis.masters()).length]);
      for (const { message } of problems) expect(message).to.match(/clock is (599|600) s behind/);
    });

    if (topology !== 'standalone') {
      it('reports only a warning when one of the listed nodes is down', async () => {
        const nodes = [...redis.settings().nodes, `127.0.0.1:${await freePort()}`];
        await expectFindings(redis.settings({ nodes }), ['warning', 'redis.connection', /ECONNREFUSED/]);
      });
    }
  });
}

describe('diagnosing one server', () => {
  needs('redis-server', 'openssl');
  const own = stoppedAfterEach();

  it('reports missing persistence as a problem, and snapshots alone as a warning', async () => {
    const server = await own(RedisServer.start({ config: [COMPACT] }));
    await expectFindings({ port: server.port }, ['problem', 'redis.persistence', /appendonly/]);
    await server.call('CONFIG', 'SET', 'save', '3600 1');
    await expectFindings({ port: server.port }, ['warning', 'redis.persistence', /only snapshots/]);
  });

  it('suggests compact hashes while the limit is below 512, by a name that the server accepts', async () => {
    const server = await own(RedisServer.start({ config: ['appendonly yes'] }));
    const { port } = server;
    await expectFindings({ port }, ['warning', 'redis.encoding', /value is 64.*Set hash-max-\w+-value to 512/]);
    const [, name] = /Set (\S+)/.exec(
      (await diagnose({ port })).find(({ check }) => check === 'redis.encoding').remedy,
    );
    await server.call('CONFIG', 'SET', name, 511);
    await expectFindings({ port }, ['warning', 'redis.encoding', /value is 511/]);
    for (const enough of [512, 1024]) {
      await server.call('CONFIG', 'SET', name, enough);
      await expectFindings({ port });
    }
  });

  for (const [how, line] of Object.entries({
    denied: 'user default on nopass ~* &* +@all -config',
    renamed: 'rename-command CONFIG hidden',
  })) {
    it(`says nothing about compact hashes when CONFIG is ${how}`, async () => {
      const { port } = await own(RedisServer.start({ config: ['appendonly yes', line] }));
      await expectFindings({ port });
      expect((await diagnose({ port })).map(({ check }) => check)).not.to.include('redis.encoding');
    });
  }

  it('reports that the memory is full', async () => {
    const { port } = await own(RedisServer.start({ config: [...DURABLE.config, 'maxmemory 1'] }));
    await expectFindings({ port }, ['problem', 'redis.memory', /maxmemory/]);
  });

  it('reports a cluster whose slots have no master', async () => {
    const { address } = await own(RedisServer.start({ config: ['cluster-enabled yes'] }));
    await expectFindings({ mode: 'cluster', nodes: [address] }, ['problem', 'redis.endpoint', /slots/]);
  });

  it('reports a server that is down or frozen, however long the configured timeouts are', async () => {
    await expectFindings({ port: await freePort() }, ['problem', 'redis.connection', /ECONNREFUSED/]);
    const server = await own(RedisServer.start());
    server.freeze();
    const patient = { port: server.port, timeout: '5m', connectTimeout: '5m' };
    await expectFindings(patient, ['problem', 'redis.connection', /no answer/]);
  });

  it('reports a server that is not Redis', async () => {
    const { port } = await own(startOtherServer((it) => it.once('data', () => it.end('HTTP/1.1 400 Bad\r\n\r\n'))));
    await expectFindings({ port }, ['problem', 'redis.endpoint', /not in the Redis protocol/]);
  });

  it('reports each TLS mistake, and sends no password in clear text while checking', async () => {
    const { caFile, certFile, keyFile, ...more } = makeCertificates();
    const tls = { enabled: true, caFile, certFile, keyFile };
    const { port } = await own(RedisServer.start({ tls: { ...tls, ...more }, config: DURABLE.config }));
    const wrong = (pattern) => ['problem', 'redis.tls', pattern];
    await expectFindings({ port, tls });
    await expectFindings({ port }, wrong(/requires TLS/));
    await expectFindings({ port, tls: { ...tls, caFile: undefined } }, wrong(/ca-file/));
    await expectFindings({ port, tls: { ...tls, servername: 'localhost' } }, wrong(/servername/));

    const plain = await own(RedisServer.start({ password: 'data-secret' }));
    await plain.call('CONFIG', 'RESETSTAT');
    const secured = { port: plain.port, tls, password: 'data-secret', connectTimeout: '500ms' };
    await expectFindings(secured, wrong(/does not use TLS/));
    expect(await until(() => plain.call('INFO', 'commandstats'))).not.to.include('cmdstat_auth');
  });
});
