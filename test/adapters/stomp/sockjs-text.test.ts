import { expect } from 'chai';
import fc from 'fast-check';
import { quote } from '../../../src/adapters/stomp/transport/sockjs/framing.js';
import { PayloadDecoder } from '../../../src/adapters/stomp/transport/sockjs/payload-decoder.js';
import { stoppedAfterEach } from '../../support/machine.js';
import { startNode } from '../../support/nodes.js';
import { connectedSocket, frame, rawSocket, SOCKJS_TRANSPORTS, stompClient } from '../../support/sockets.js';
import { until } from '../../support/wait.js';
import { connectFrame, sockJsByHand, tokenFor } from './access-fixture.js';

const MUST_BE_ESCAPED = [
  [0, 0x1f],
  [0x200c, 0x200f],
  [0x2028, 0x202f],
  [0x2060, 0x206f],
  [0xfff0, 0xffff],
];
const mustBeEscaped = (char) =>
  MUST_BE_ESCAPED.some(([min, max]) => char.codePointAt(0) >= min && char.codePointAt(0) <= max);
const between = (min, max) => fc.integer({ min, max }).map((code) => String.fromCodePoint(code));
const textOf = (...units) => fc.string({ unit: fc.oneof(...units), maxLength: 40 });
const payloadOf = (messages) => Buffer.from(JSON.stringify(messages));

/** Returns a SEND frame in two pieces, cut between the halves of the body's first emoji. */
function cutInsideEmoji(body, headers = { 'content-length': Buffer.byteLength(body) }) {
  const text = frame('SEND', { destination: '/pub/room', ...headers }, body);
  const at = text.indexOf('😀') + 1;
  return [text.slice(0, at), text.slice(at)];
}

describe('text over SockJS', () => {
  const own = stoppedAfterEach();
  let node;
  const listening = async () => {
    node = await own(startNode());
    return (await own(stompClient(node, { token: await tokenFor(node, 'bob') }))).subscribe('/sub/room');
  };
  const firstBody = async (inbox) => (await until(() => inbox[0])).body;

  it('is quoted so that it reads back the same, with no character left that a browser may change', () => {
    const fragile = MUST_BE_ESCAPED.map(([min, max]) => between(min, max));
    fc.assert(
      fc.property(textOf(...fragile, between(0x20, 0x7f), between(0, 0x10ffff)), (text) => {
        expect(JSON.parse(quote(text))).to.equal(text);
        expect([...quote(text)].filter(mustBeEscaped)).to.eql([]);
      }),
    );
  });

  it('gives the same bytes wherever it is cut into messages and payloads, with or without lone surrogates', () => {
    const anyText = textOf(between(0, 0x7f), between(0x10000, 0x10ffff), between(0xd800, 0xdfff), between(0, 0xffff));
    const cuts = fc.array(fc.record({ length: fc.nat(4), endsPayload: fc.boolean() }), { maxLength: 40 });
    fc.assert(
      fc.property(anyText, cuts, (body, pieces) => {
        const [decoder, payloads] = [new PayloadDecoder(), [[]]];
        let rest = body;
        for (const { length, endsPayload } of pieces) {
          payloads.at(-1).push(rest.slice(0, length));
          rest = rest.slice(length);
          if (endsPayload) payloads.push([]);
        }
        payloads.at(-1).push(`${rest}\0`);
        const bytes = Buffer.concat(payloads.map((messages) => decoder.decode(payloadOf(messages))));
        expect(bytes).to.eql(Buffer.from(`${body}\0`));
      }),
    );
  });

  it('reaches the client with the fragile characters escaped, over HTTP and over a WebSocket', async () => {
    node = await own(startNode());
    const cookie = await tokenFor(node, 'alice');
    const session = await sockJsByHand(node, { cookie }).join('/sub/room');
    const socket = await own(rawSocket(node, { cookie, path: sockJsByHand(node).at('websocket') }));
    const subscribe = frame('SUBSCRIBE', { id: 's', destination: '/sub/room' });
    const send = frame('SEND', { destination: '/pub/room' }, '<\u200d\u2028\u2060\uffff é😀>');
    socket.ws.send(JSON.stringify([connectFrame(), subscribe, send]));
    for (const { text } of [await socket.awaits(/MESSAGE/), await session.poll()]) {
      expect(text).to.include(String.raw`<\u200d\u2028\u2060\uffff é😀>`);
    }
  });

  for (const sockJs of SOCKJS_TRANSPORTS) {
    it(`keeps every emoji of a frame that the client splits, over ${sockJs}`, async () => {
      const inbox = await listening();
      const splitting = { splitLargeFrames: true, maxWebSocketChunkSize: 101 };
      const alice = await own(stompClient(node, { token: await tokenFor(node, 'alice'), sockJs, ...splitting }));
      const body = '😀'.repeat(200);
      expect(await alice.send('/pub/room', body)).to.equal('receipt');
      expect(await firstBody(inbox)).to.equal(body);
    });
  }

  it("joins an emoji across POSTs, whatever empty, refused or other sessions' POSTs come between", async () => {
    const inbox = await listening();
    const cookie = await tokenFor(node, 'alice');
    const session = await sockJsByHand(node, { cookie }).join('/sub/other');
    const [head, tail] = cutInsideEmoji('a😀b');
    await session.send(head);
    await session.send([]);
    await session.send([], { cookie, body: '[1]' });
    await sockJsByHand(node, { cookie }).join('/sub/other');
    await session.send(tail);
    expect(await firstBody(inbox)).to.equal('a😀b');
  });

  describe('compared with a plain WebSocket, where the client replaces each half of a split emoji', () => {
    for (const body of ['😀 first', 'last 😀']) {
      it(`the error for the wrong content-length names the remedy, for "${body}"`, async () => {
        const socket = await own(connectedSocket(await own(startNode())));
        for (const piece of cutInsideEmoji(body)) socket.ws.send(piece);
        expect((await socket.awaits(/^ERROR/)).text).to.include('raise maxWebSocketFrameSize');
        expect(await socket.closed()).to.equal(1002);
      });
    }

    it('the error does not blame a split for any other wrong content-length', async () => {
      const socket = await own(connectedSocket(await own(startNode())));
      socket.ws.send(frame('SEND', { destination: '/pub/room', 'content-length': 6 }, '😀 whole'));
      expect((await socket.awaits(/^ERROR/)).text).to.include('"The body is longer than its content-length"');
    });

    it('a frame without content-length is delivered as it arrived', async () => {
      const inbox = await listening();
      const socket = await own(connectedSocket(node));
      for (const piece of cutInsideEmoji('a😀b', {})) socket.ws.send(piece);
      expect(await firstBody(inbox)).to.equal('a\ufffd\ufffdb');
    });
  });
});
