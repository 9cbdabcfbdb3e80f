import { expect } from 'chai';
import { openMemoryStorage } from '../../src/adapters/memory/memory-storage.js';
import { openSqlBackend } from '../../src/infrastructure/wiring/storage.js';
import { startApp } from '../support/apps.js';
import { stoppedAfterEach } from '../support/machine.js';
import { recordingLogger, settingsOf } from '../support/nodes.js';
import { rejection } from '../support/wait.js';

const SESSION_PORTS = ['store', 'attributeStore', 'directory', 'expiry', 'feed', 'backlog'];

describe("an application's adapters", () => {
  const own = stoppedAfterEach();
  const start = (adapters, config = {}) => own(startApp(config, undefined, { adapters }));
  async function portsOf(names) {
    const storage = await own(
      openMemoryStorage({ rememberEndedMs: 1000, maxAnonymous: 10, maxBacklog: 10, maxSessions: 10 }),
    );
    return Object.fromEntries(names.map((name) => [name, storage[name]]));
  }
  async function expectRefusal(adapters, text) {
    const error = await rejection(start(adapters));
    expect(error.name).to.equal('ConfigError');
    expect(error.message).to.include(text);
  }

  for (const port of SESSION_PORTS) {
    const others = SESSION_PORTS.filter((name) => name !== port);
    it(`are refused if ${port} is given without the other session ports, or they are given without it`, async () => {
      await expectRefusal(await portsOf([port]), `lacks ${others.join(', ')}.`);
      await expectRefusal({ ...(await portsOf(others)), [port]: null }, `lacks ${port}.`);
    });
  }

  it('need no health port, and no backlog while the audit log is off', async () => {
    for (const [names, config] of [[SESSION_PORTS], [SESSION_PORTS.slice(0, -1), { 'audit.enabled': false }]]) {
      const app = await start(await portsOf(names), config);
      await app.login('alice');
      expect(await app.sessiond.sessions.endUser('alice')).to.equal(1);
    }
  });

  it('are refused if they lack a required method', async () => {
    await expectRefusal({ rateLimiter: { hit: () => undefined } }, 'adapters.rateLimiter lacks peek(), reset()');
    await expectRefusal({ backend: { get: () => undefined } }, 'adapters.backend lacks compareAndSet(), scan()');
    await expectRefusal({ authenticator: Promise.resolve({}) }, 'await it');
    await expectRefusal({ jwtVerifier: () => undefined }, 'lacks verify()');
  });

  it('may be a backend, which satisfies the prod profile and replaces the store in the settings', async () => {
    const open = () => openSqlBackend(settingsOf({ 'sql.url': 'sqlite::memory:' }), recordingLogger());
    const [backend, other] = [await open(), await open()];
    const app = await own(startApp({}, undefined, { adapters: { backend }, profile: 'prod' }));
    await app.create('alice');
    expect(await backend.count({ index: 'login', min: 0, max: Number.MAX_SAFE_INTEGER })).to.equal(1);
    const overruled = await start({ backend: other }, { 'session.store': 'memory' });
    expect(JSON.stringify(overruled.logs())).to.include('memory store, which is not used, because adapters.backend');
  });

  it('cause a warning if one is null, or lacks a method that only some features call', async () => {
    const app = await start({
      authenticator: null,
      bus: undefined,
      lock: { acquire: () => true, release: () => undefined },
    });
    expect((await app.login('alice')).status).to.equal(200);
    const warnings = app.logs().flatMap(({ msg }) => /^adapters\.\w+/.exec(msg) ?? []);
    expect(warnings).to.eql(['adapters.authenticator', 'adapters.lock']);
  });
});
