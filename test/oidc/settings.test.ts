import { expect } from 'chai';
import { diagnose } from '../../src/infrastructure/doctor/diagnose.js';
import { loadSettings } from '../../src/infrastructure/settings/load.js';
import { load, loadFiles, saved } from '../infrastructure/settings/fixture.js';
import { stoppedAfterEach } from '../support/machine.js';
import { settingsOf, testConfig } from '../support/nodes.js';
import { CLIENT, startFakeProvider } from './providers.js';

const CALLBACK = 'https://app.test/sessions/oidc/callback';
const COMPLETE = { ...CLIENT, 'oidc.issuer': 'https://id.test/realm', 'oidc.redirect-url': CALLBACK };

describe('the oidc settings', () => {
  const own = stoppedAfterEach();

  it('are refused if they are incomplete or unsafe', () => {
    for (const [config, message] of [
      [{ 'oidc.client-secret': undefined }, 'oidc.client-secret must be set'],
      [{ 'oidc.issuer': undefined }, 'oidc.issuer must be set'],
      [{ 'oidc.issuer': 'http://id.test' }, 'oidc.issuer'],
      [{ 'oidc.issuer': 'http://127.0.0.1.id.test' }, 'oidc.issuer'],
      [{ 'oidc.issuer': 'https://id.test/.well-known/openid-configuration' }, 'oidc.issuer'],
      [{ 'oidc.redirect-url': 'https://app.test/callback' }, 'ends in /sessions/oidc/callback'],
      [{ 'oidc.redirect-url': `${CALLBACK}?a=1` }, 'oidc.redirect-url'],
      [{ 'oidc.user-id': 'everyone' }, 'one claim in braces'],
      [{ 'oidc.scopes': 'profile' }, 'must include openid'],
      [{ 'oidc.default-roles': Array.from({ length: 101 }, (_, index) => `R${index}`) }, 'at most 100'],
      [{ 'session.transport': 'header' }, 'session.transport must be cookie or both'],
    ])
      expect(() => settingsOf({ ...COMPLETE, ...config }), message).to.throw(message);
  });

  it('take the secret from a file, and scopes and groups from variables', () => {
    const { oidc } = load(
      { ...COMPLETE, 'oidc.client-secret': undefined },
      {
        SESSIOND_OIDC_CLIENT_SECRET_FILE: saved('from-a-file\n'),
        SESSIOND_OIDC_SCOPES: 'openid groups',
        SESSIOND_OIDC_GROUP_ROLES: '/Ops.Team=ROLE_ADMIN,dev=ROLE_DEV',
      },
    ).settings;
    const groupRoles = { '/Ops.Team': ['ROLE_ADMIN'], dev: ['ROLE_DEV'] };
    expect(oidc).to.deep.include({ clientSecret: 'from-a-file', scopes: ['openid', 'groups'], groupRoles });
  });

  it("are left to a Spring application, unless the redirect URL is sessiond's", () => {
    const issuerWith = (oidc) => load({ 'spring.application.name': 'shop', ...oidc }).settings.oidc.issuer;
    expect(issuerWith({ 'oidc.issuer': 'http://id.test', 'oidc.user-id': 'sub' })).to.equal(undefined);
    expect(issuerWith({ ...COMPLETE, 'oidc.redirect-url': 'https://app.test/login/code' })).to.equal(undefined);
    expect(issuerWith(COMPLETE)).to.equal('https://id.test/realm');
  });

  it("do not hide that an application.yml is a Spring application's", () => {
    const files = { 'application.yml': 'server:\n  port: 8081\noidc:\n  issuer: https://id.test\n  client-id: shop\n' };
    expect(loadFiles(files).settings.oidc.issuer).to.equal(undefined);
  });

  it('are checked against the provider by the doctor', async () => {
    const provider = await own(startFakeProvider());
    const config = testConfig({ ...COMPLETE, 'oidc.issuer': provider.issuer });
    const findings = async () =>
      (await diagnose(() => loadSettings({ config, environment: {} })))
        .filter(({ check }) => check.startsWith('oidc.'))
        .map(({ level, check }) => `${level} ${check}`);
    expect(await findings()).to.eql(['ok oidc.discovery']);
    provider.metadata = {
      token_endpoint_auth_methods_supported: ['client_secret_basic'],
      code_challenge_methods_supported: ['plain'],
      end_session_endpoint: undefined,
    };
    const warnings = ['warning oidc.client-auth', 'warning oidc.pkce', 'warning oidc.logout'];
    expect(await findings()).to.eql(['ok oidc.discovery', ...warnings]);
    provider.stop();
    expect(await findings()).to.eql(['problem oidc.discovery']);
  });
});
