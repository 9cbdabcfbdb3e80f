import { openSqlBackend } from '../../../src/infrastructure/wiring/storage.js';
import { healthContract, storageBackendContract } from '../../../src/testing/index.js';
import { startLinkProxy } from '../../faults/link-proxy.js';
import { recordingLogger, settingsOf } from '../../support/nodes.js';
import { withSessionDatabase } from '../../support/session-databases.js';
import { DATABASES } from '../../support/sql.js';
import { keepsTheContracts } from '../../support/storage-contracts.js';
import { storageFor } from '../../support/storage.js';

for (const kind of DATABASES) {
  describe(`the SQL store on ${kind}`, () => {
    const database = withSessionDatabase(kind);

    describe('backend', () =>
      storageBackendContract(it, async () => {
        const settings = settingsOf(await database.emptyStore());
        const [backend, other] = await Promise.all([1, 2].map(() => openSqlBackend(settings, recordingLogger())));
        return { backend, other, close: () => Promise.all([backend.close(), other.close()]) };
      }));

    if (kind === 'sqlite') return keepsTheContracts(() => database.emptyStore());

    let proxy;
    before(async () => (proxy = await startLinkProxy(database.port)));
    after(() => proxy.stop());
    keepsTheContracts(
      async () => ({ 'sql.url': (await database.emptyStore()).sql.url.replace(database.port, proxy.port) }),
      { stall: () => proxy.hold() },
    );

    describe('when it stops', () =>
      healthContract(it, async () => ({ ...(await storageFor(await database.emptyStore())), cutOff: database.stop })));
  });
}
