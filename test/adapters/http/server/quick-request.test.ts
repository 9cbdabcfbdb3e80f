import { once } from 'node:events';
import { createServer, IncomingMessage } from 'node:http';
import { connect } from 'node:net';
import { expect } from 'chai';
import fc from 'fast-check';
import { QuickRequest } from '../../../../src/adapters/http/server/quick-request.js';

describe("the server's requests", () => {
  const servers = [IncomingMessage, QuickRequest].map((Request) => createServer({ IncomingMessage: Request }));
  before(() => Promise.all(servers.map((server) => once(server.listen(0, '127.0.0.1'), 'listening'))));
  after(() => servers.forEach((server) => server.close().closeAllConnections()));

  async function headersAt(server, lines) {
    const socket = connect(server.address().port, '127.0.0.1');
    socket.write(['GET / HTTP/1.1', 'Host: a', ...lines, '', ''].join('\r\n'));
    const [request] = await once(server, 'request');
    socket.destroy();
    return Object.entries(request.headers);
  }

  it("have the same headers as Node's own, also if some are repeated or have odd names", async () => {
    const names = 'Cookie cookie Set-Cookie Host User-Agent X-Forwarded-For X-FORWARDED-FOR __proto__ constructor 1';
    const name = fc.oneof(fc.constantFrom(...names.split(' ')), fc.stringMatching(/^X-[A-Za-z-]{1,80}$/));
    const line = fc.tuple(name, fc.constantFrom('', 'a', 'b=1; c')).map((pair) => pair.join(': '));
    await fc.assert(
      fc.asyncProperty(fc.array(line, { maxLength: 6 }), async (lines) => {
        const [expected, actual] = await Promise.all(servers.map((server) => headersAt(server, lines)));
        expect(actual).to.eql(expected);
      }),
    );
  });
});
