import { fileURLToPath } from 'node:url';
import { expect } from 'chai';
import { ConfigError } from '../../../src/application/config-error.js';
import { loadSettings } from '../../../src/infrastructure/settings/load.js';
import { ENTRIES } from '../../../src/infrastructure/settings/schema/schema.js';
import { SAVED_AS } from '../../adapters/files/saved-as.js';
import { ADMIN_TOKEN } from '../../support/http.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { spawnNode } from '../../support/nodes.js';
import { load, saved } from './fixture.js';

const fromVariables = (environment) => loadSettings({ environment });
const valueOf = (settings, { path }) => path.reduce((node, name) => node[name], settings);

/** The variables that Kubernetes and Docker's links set for one service. */
function linksOf(name, port = 6379, protocol = 'tcp') {
  const [address, prefix] = [`${protocol}://192.0.2.7:${port}`, `${name}_PORT_${port}_${protocol.toUpperCase()}`];
  return {
    [`${name}_SERVICE_HOST`]: '192.0.2.7',
    [`${name}_SERVICE_PORT`]: `${port}`,
    [`${name}_SERVICE_PORT_MAIN`]: `${port}`,
    [`${name}_PORT`]: address,
    [prefix]: address,
    [`${prefix}_PROTO`]: protocol,
    [`${prefix}_PORT`]: `${port}`,
    [`${prefix}_ADDR`]: '192.0.2.7',
    [`${name}_NAME`]: '/web/alias',
    [`${name}_ENV_VERSION`]: '7',
  };
}

describe('service links', () => {
  it('change no setting and get no warning, whatever the service is called', () => {
    for (const suffix of ['', '_REDIS', '_REDIS2', '_SERVER', '_SERVERS', '_ADMIN', '_DB', '_SESSION_COOKIE']) {
      for (const protocol of ['tcp', 'udp', 'sctp']) {
        expect(fromVariables(linksOf(`SESSIOND${suffix}`, 80, protocol)), suffix).to.eql(fromVariables({}));
      }
    }
    expect(fromVariables({ SESSIOND_SERVER_PORT: 'tcp://[2001:db8::7]:80' }).settings.server.port).to.equal(8080);
  });

  it('do not affect the settings files in deploy/', () => {
    for (const name of ['standalone', 'sentinel', 'cluster']) {
      const file = fileURLToPath(new URL(`../../../deploy/settings/${name}.yml`, import.meta.url));
      const environment = { REDIS_HOST: 'redis', REDIS_NODES: 'redis:6379' };
      const linked = { ...environment, ...linksOf('REDIS'), ...linksOf('SENTINEL') };
      expect(loadSettings({ file, environment: linked })).to.eql(loadSettings({ file, environment }));
    }
  });

  it("do not override a placeholder's default, and supply their port if it has no default", () => {
    const redisOf = (file) => load(file, linksOf('REDIS', 7000)).settings.redis;
    expect(redisOf({ 'redis.port': '${REDIS_PORT:-6380}' }).port).to.equal(6380);
    expect(redisOf({ 'spring.redis.port': '${redis.port:6380}' }).port).to.equal(6380);
    expect(redisOf({ 'redis.port': '${REDIS_PORT:?}' }).port).to.equal(7000);
    expect(redisOf({ 'redis.url': 'redis://${REDIS_SERVICE_HOST}:${REDIS_PORT}' }).url).to.equal(
      'redis://192.0.2.7:7000',
    );
  });
});

describe('a _FILE variable', () => {
  const own = stoppedAfterEach();
  const secrets = ENTRIES.filter(({ setting }) => setting.parser.mask).map((entry) => ({
    ...entry,
    fileSetting: ENTRIES.find(({ key }) => key === `${entry.key}-file`),
  }));

  it('gives a running node its admin token', async () => {
    const env = { SESSIOND_ADMIN_TOKEN_FILE: saved(`${ADMIN_TOKEN}\n`) };
    const node = await own(spawnNode({ 'admin.token': 'the-token-in-the-settings-file' }, { env }));
    expect((await node.get('/admin/sessions', { admin: true })).status).to.equal(200);
  });

  it('exists for every secret', () => {
    const OIDC = {
      SESSIOND_OIDC_ISSUER: 'https://a',
      SESSIOND_OIDC_CLIENT_ID: 'app',
      SESSIOND_OIDC_REDIRECT_URL: 'https://b/sessions/oidc/callback',
    };
    for (const entry of secrets.filter(
      ({ fileSetting, key }) => !fileSetting && /(password|token|secret|url)$/.test(key),
    )) {
      const value = ['redis://a', 'postgres://a/b', 'https://a'].find((url) => entry.setting.parser.parse(url));
      const { settings } = fromVariables({
        [`${entry.variable}_FILE`]: saved(value),
        ...(entry.key.startsWith('oidc.') && OIDC),
      });
      expect(valueOf(settings, entry), entry.key).to.equal(value);
    }
  });

  it('reads the file however it was saved', () => {
    for (const save of Object.values(SAVED_AS)) {
      const { settings } = fromVariables({ SESSIOND_ADMIN_TOKEN_FILE: saved(save(`${ADMIN_TOKEN}\n`)) });
      expect(settings.admin.token).to.equal(ADMIN_TOKEN);
    }
  });

  it('is refused together with the plain variable, and when its file is missing, empty or too large', () => {
    const withFile = (path, more) => () => fromVariables({ SESSIOND_ADMIN_TOKEN_FILE: path, ...more });
    expect(withFile(saved('a'), { SESSIOND_ADMIN_TOKEN: 'b' })).to.throw(ConfigError, /both set/);
    expect(withFile(`${saved('')}.gone`)).to.throw(ConfigError, /SESSIOND_ADMIN_TOKEN_FILE.*\.gone.*ENOENT/);
    expect(withFile(saved(' \n'))).to.throw(ConfigError, /empty/);
    expect(withFile(saved('a'.repeat(2 ** 21)))).to.throw(ConfigError, /larger than/);
    expect(withFile('hunter2')).to.throw(ConfigError, /^(?!.*hunter2).*must be the path/);
  });

  for (const { fileSetting, ...secret } of secrets.filter((entry) => entry.fileSetting)) {
    it(`sets ${fileSetting.key}, and the later source decides between it and ${secret.key}`, () => {
      const path = saved('from the file');
      const pairIn = ({ settings }) => [valueOf(settings, secret), valueOf(settings, fileSetting)];
      expect(pairIn(load({ [secret.key]: 'a' }, { [fileSetting.variable]: path }))).to.eql([undefined, path]);
      expect(pairIn(load({ [fileSetting.key]: path }, { [secret.variable]: 'a' }))).to.eql(['a', undefined]);
      expect(() => load({ [secret.key]: 'a', [fileSetting.key]: path })).to.throw(ConfigError, /both set/);
      expect(() => fromVariables({ [secret.variable]: 'a', [fileSetting.variable]: path })).to.throw(
        ConfigError,
        /both set/,
      );
    });
  }
});

describe('a SESSIOND_ variable that nothing reads', () => {
  const advice = {
    SESSIOND_ADMIN_PASSWORD: 'Did you mean SESSIOND_',
    SESSIOND_PORT: 'SESSIOND_SERVER_PORT',
    SESSIOND_COOKIE_SECURE: 'SESSIOND_SESSION_COOKIE_SECURE',
    SESSIOND_ADMIN_TOKN_FILE: 'SESSIOND_ADMIN_TOKEN_FILE',
    SESSIOND_LOG_LEVEL_FILE: 'Only secrets',
    SESSIOND_CONFIG: '--config',
    sessiond_log_level: 'SESSIOND_LOG_LEVEL',
  };
  for (const [name, words] of Object.entries(advice)) {
    it(`gets a warning without its value: ${name}`, () => {
      const { notes } = fromVariables({ [name]: 'hunter2' });
      expect(notes).to.have.length(1);
      expect(notes[0]).to.include(name).and.include(words).and.not.include('hunter2');
    });
  }

  it('gets no warning if a placeholder refers to it', () => {
    const environment = { SESSIOND_A: '1', SESSIOND_B: '2', SESSIOND_SERVER_PORTS: '3' };
    expect(load({ 'server.port': '${SESSIOND_A:-${SESSIOND_B-${SESSIOND_SERVER_PORTS}}}' }, environment).notes).to.eql(
      [],
    );
  });
});
