import { expect } from 'chai';
import { openSqlBackend } from '../../../src/infrastructure/wiring/storage.js';
import { stoppedAfterEach, tempDir } from '../../support/machine.js';
import { recordingLogger, settingsOf } from '../../support/nodes.js';
import { withRedis } from '../../support/redis.js';
import { storageFor } from '../../support/storage.js';
import { storedFixture } from '../sessions/engine-records.js';

describe('version 1 of the sockets that are online', () => {
  const { socket, commands, records } = storedFixture('presence.json');
  const redis = withRedis();
  const own = stoppedAfterEach();

  async function expectExpiredSocket(config) {
    const { presence } = await own(storageFor(config));
    expect(await presence.list(0, 10)).to.eql({ connections: [socket], total: 1 });
    expect(await presence.takeExpired(0)).to.eql([
      { userId: socket.userId, connectionId: socket.connectionId, total: 0 },
    ]);
    expect(await presence.list(0, 10)).to.eql({ connections: [], total: 0 });
  }

  it('can be read from Redis', async () => {
    for (const command of commands) await redis.servers[0].call(...command);
    await expectExpiredSocket({ redis: redis.settings({ namespace: 'session' }) });
  });

  it("can be read from the engine's records", async () => {
    const config = { dataDir: tempDir(), 'session.store': 'sql' };
    const backend = await own(openSqlBackend(settingsOf(config), recordingLogger()));
    for (const record of records) await backend.compareAndSet(record.key, undefined, record);
    await expectExpiredSocket(config);
  });
});
