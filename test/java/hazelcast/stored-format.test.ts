import { HazelcastJsonValue } from 'hazelcast-client';
import { expectVersion1, storedFixture } from '../../e2e/sessions/engine-records.js';
import { withHazelcast } from '../../support/hazelcast.js';
import { stoppedAfterEach } from '../../support/machine.js';

describe('version 1 of the Hazelcast map', () => {
  const cluster = withHazelcast();
  const own = stoppedAfterEach();

  it('can be read and changed', async () => {
    const { tokens, map, entries } = storedFixture('hazelcast.json');
    const config = await cluster.create();
    const values = Object.entries(entries).map(([key, json]) => [key, new HazelcastJsonValue(json)]);
    await cluster.withMap(async (_, client) => (await client.getMap(map)).putAll(values));
    await expectVersion1(config, tokens, own);
  });
});
