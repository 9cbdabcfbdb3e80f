import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect } from 'chai';
import fc from 'fast-check';
import { Sender } from 'ws';
import { webSocketFrame } from '../../../src/adapters/stomp/transport/websocket-frame.js';
import { WriteBatch } from '../../../src/adapters/stomp/transport/write-batch.js';
import { until } from '../../support/wait.js';

function socket() {
  const writes = [];
  return { writes, batch: new WriteBatch({ write: (bytes) => writes.push(bytes.toString()) }) };
}

/** Uses up the writes that a quiet node makes at once. */
function keepBusy() {
  const { batch } = socket();
  for (let count = 0; count < 512; count++) batch.add(Buffer.alloc(0));
}

describe('writing to WebSockets', () => {
  it('frames a message as ws does, at each boundary of the length', () => {
    for (const length of [0, 125, 126, 65_535, 65_536]) {
      for (const opcode of [1, 2]) {
        const payload = Buffer.alloc(length, 'a');
        const expected = Buffer.concat(Sender.frame(payload, { fin: true, opcode, mask: false }));
        expect(webSocketFrame(payload, opcode === 1).equals(expected), `${length} bytes`).to.equal(true);
      }
    }
  });

  it('gives each socket its own frames in order, and in one write while the node is busy', async () => {
    const frames = ['a', 'b', 'c'].map((text) => Buffer.from(text));
    const plans = fc.array(fc.array(fc.constantFrom(...frames), { minLength: 1, maxLength: 3 }), {
      maxLength: 100,
      size: 'max',
    });
    await fc.assert(
      fc.asyncProperty(plans, async (all) => {
        const sockets = all.map(socket);
        keepBusy();
        all.forEach((plan, index) => plan.forEach((frame) => sockets[index].batch.add(frame)));
        await until(() => sockets.every(({ writes }) => writes.length > 0));
        expect(sockets.map(({ writes }) => writes)).to.eql(all.map((plan) => [plan.join('')]));
      }),
      { numRuns: 20 },
    );
  });

  it('lets no frame overtake one that waits, and writes at once again when none waits', async () => {
    const sockets = Array.from({ length: 2000 }, socket);
    for (const text of 'abc') {
      for (const { batch } of sockets) batch.add(Buffer.from(text));
      await nextTurn();
    }
    await until(() => sockets.every(({ writes }) => writes.join('') === 'abc'));
    sockets[0].batch.add(Buffer.from('d'));
    expect(sockets[0].writes.at(-1)).to.equal('d');
  });

  it('holds back at most 8 MiB for all sockets together', async () => {
    const [sockets, frame] = [Array.from({ length: 1100 }, socket), Buffer.alloc(8192, 'a')];
    keepBusy();
    for (const { batch } of sockets) batch.add(frame);
    expect(sockets.filter(({ writes }) => writes.length === 0)).to.have.length.within(1000, 1024);
    await until(() => sockets.every(({ writes }) => writes.length === 1));
  });

  it('holds back less than 16 KiB', () => {
    const { writes, batch } = socket();
    keepBusy();
    for (let count = 0; count < 32; count++) batch.add(Buffer.alloc(1024, 'a'));
    expect(writes.map(({ length }) => length)).to.eql([16_384, 16_384]);
  });
});
