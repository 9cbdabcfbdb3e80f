import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'chai';
import { startIssuer } from '../../adapters/jwt/issuer.js';
import { makeCertificates } from '../../support/certificates.js';
import { freePort, needs, stoppedAfterEach, tempDir } from '../../support/machine.js';
import { sessiond, startNode, testConfig } from '../../support/nodes.js';
import { RedisServer } from '../../support/redis.js';
import { withDatabase } from '../../support/sql.js';

const DURABLE = 'appendonly yes';
const SKEWED = { NODE_OPTIONS: `--import ${new URL('../../support/skewed-clock.js', import.meta.url).href}` };

function doctor(config, args = [], env = {}) {
  const file = join(tempDir(), 'settings.json');
  writeFileSync(file, JSON.stringify(testConfig(config)));
  return sessiond(['doctor', '--config', file, ...args], { env });
}

describe('sessiond doctor', () => {
  needs('redis-server', 'openssl');
  const own = stoppedAfterEach();
  const database = withDatabase('postgres');
  const redisWith = async (config, more) => ({
    redis: { port: (await own(RedisServer.start({ config }))).port, ...more },
  });

  it('reports every check as ok for a correct setup, exits 0, and changes no session', async () => {
    const server = await own(RedisServer.start({ config: [DURABLE, 'hash-max-ziplist-value 512'] }));
    const config = {
      'redis.port': server.port,
      'audit.url': await database.create(),
      'jwt.jwks-url': (await own(startIssuer())).url,
    };
    const node = await startNode(config);
    await node.create('alice');
    await node.stop();
    // A lease that the node has left would otherwise expire during the test.
    for (const key of await server.call('KEYS', '*')) await server.call('PERSIST', key);
    const digest = async () => [await server.call('DBSIZE'), /aof_current_size:\d+/.exec(await server.call('INFO'))[0]];
    const before = await digest();

    const { code, stdout } = await doctor(config, ['--json']);
    const { ok, findings } = JSON.parse(stdout);
    expect([code, ok, findings.filter(({ level }) => level !== 'ok')]).to.eql([0, true, []]);
    const groups = new Set(findings.map(({ check }) => check.split('.')[0]));
    expect([...groups]).to.have.members(['settings', 'redis', 'audit', 'users', 'jwt']);
    expect(await digest()).to.eql(before);
  });

  it('exits 0 on warnings alone, and writes no file', async () => {
    const cwd = tempDir();
    const { code, stdout } = await sessiond(['doctor'], { cwd, env: { SESSIOND_SESSION_STORE: 'memory' } });
    expect(stdout).to.match(/^warning store\.memory: .* Remedy: Set session\.store to sql/m);
    expect((await sessiond(['doctor'], { cwd })).stdout).to.match(/^ok +sql\.file: .*sessions\.db/m);
    expect([code, readdirSync(cwd)]).to.eql([0, []]);
  });

  it('suggests compact hashes on a Redis with the default limit, and exits 0', async () => {
    const { code, stdout } = await doctor(await redisWith([DURABLE]));
    expect(stdout).to.match(/^warning redis\.encoding: .* Remedy: Set hash-max-\w+-value to 512\.$/m);
    expect(code).to.equal(0);
  });

  const PROBLEMS = {
    'an unreachable Redis': ['redis.connection', async () => ({ 'redis.port': await freePort() })],
    'a cluster node as a standalone server': ['redis.endpoint', () => redisWith([DURABLE, 'cluster-enabled yes'])],
    'a server that requires TLS': [
      'redis.tls',
      async () => ({ 'redis.port': (await own(RedisServer.start({ tls: makeCertificates() }))).port }),
    ],
    'denied commands': ['redis.permissions', () => redisWith([DURABLE, 'user default on nopass ~* &* +@all -zadd'])],
    'an eviction policy': ['redis.eviction', () => redisWith([DURABLE, 'maxmemory-policy allkeys-lru'])],
    'no persistence': ['redis.persistence', () => redisWith([])],
    'clock skew': ['redis.clock', () => redisWith([DURABLE]), { ...SKEWED, SKEW_MS: '90000' }],
    'wait-replicas without replicas': ['redis.replicas', () => redisWith([DURABLE], { waitReplicas: 1 })],
    'a timeout beyond the absolute timeout': ['settings.absolute-timeout', () => ({ 'session.timeout': '30d' })],
    'settings that prevent startup': [
      'settings.valid',
      () => ({ 'session.cookie': { name: '__Host-id', secure: false } }),
    ],
    'a missing certificate file': [
      'settings.valid',
      () => ({ redis: { host: '127.0.0.1', tls: { enabled: true, caFile: 'missing.pem' } } }),
    ],
    'the prod profile without a store': ['settings.valid', () => ({}), { NODE_ENV: 'production' }],
    'an unreachable audit database': [
      'audit.connection',
      async () => ({ 'audit.url': `mysql://app:hunter2@127.0.0.1:${await freePort()}/audit` }),
    ],
    'a users query that fails': [
      'users.sql.query',
      async () => ({
        users: { source: 'sql', sql: { url: await database.create(), query: 'SELECT :userId FROM no' } },
      }),
    ],
    'unreachable JWT keys': [
      'jwt.reachable',
      async () => ({ 'jwt.jwks-url': `http://127.0.0.1:${await freePort()}/` }),
    ],
  };
  for (const [name, [check, configure, env]] of Object.entries(PROBLEMS)) {
    it(`exits 1 on ${name}, with one line that gives the remedy`, async () => {
      const config = await configure();
      const [text, json] = await Promise.all([doctor(config, [], env), doctor(config, ['--json'], env)]);
      const { ok, findings } = JSON.parse(json.stdout);
      const problems = findings.filter(({ level }) => level === 'problem');
      expect([text.code, json.code, ok, problems.map((it) => it.check)], json.stdout).to.eql([1, 1, false, [check]]);
      expect(text.stdout).to.match(new RegExp(`^problem ${check}: .+ Remedy: .+$`, 'm'));
      expect(text.stdout + json.stdout).not.to.include('hunter2');
    });
  }
});
