import { expect } from 'chai';
import { startApp } from '../../../support/apps.js';
import { stoppedAfterEach } from '../../../support/machine.js';
import { startNode } from '../../../support/nodes.js';

describe('serving the pages', () => {
  const own = stoppedAfterEach();
  const statusesOf = (node) =>
    Promise.all(['/', '/console', '/_pages/icon.svg'].map(async (path) => (await node.get(path)).status));

  it('allows nothing but files of its own, and no framing', async () => {
    const node = await own(startNode());
    for (const path of ['/', '/console']) {
      const { headers, text } = await node.get(path);
      expect(headers['content-type']).to.equal('text/html; charset=utf-8');
      expect(headers['content-security-policy'])
        .to.match(/^default-src 'none'; script-src 'self';.* frame-ancestors 'none'/)
        .and.not.match(/unsafe|https?:|\*/);
      expect(text).not.to.match(/https?:/);
    }
  });

  it('switches each page off by itself', async () => {
    expect(await statusesOf(await own(startNode({ 'pages.account': false })))).to.eql([404, 200, 200]);
    expect(await statusesOf(await own(startNode({ 'pages.console': false })))).to.eql([200, 404, 200]);
    expect(await statusesOf(await own(startNode({ pages: { account: false, console: false } })))).to.eql([
      404, 404, 404,
    ]);
  });

  it("leaves an application's own home page alone unless asked", async () => {
    const serving = (config) => own(startApp(config));
    expect(await statusesOf(await serving({}))).to.eql([404, 404, 404]);
    expect(await statusesOf(await serving({ 'pages.console': true }))).to.eql([404, 200, 200]);
  });

  it('names no chat room once that is switched off', async () => {
    expect((await (await own(startNode())).get('/')).text).to.include('/pub/lobby');
    expect((await (await own(startNode({ 'pages.chat': false }))).get('/')).text).not.to.include('lobby');
  });

  it('compresses a file, answers 304 for a known one, and opens nothing else', async () => {
    const node = await own(startNode());
    const { headers } = await node.get('/_pages/console.js', { headers: { 'accept-encoding': 'gzip' } });
    expect(headers['content-encoding']).to.equal('gzip');
    expect((await node.get('/_pages/console.js', { headers: { 'if-none-match': headers.etag } })).status).to.equal(304);
    expect((await node.get('/_pages/..%2Findex.js')).status).to.equal(404);
  });

  it('leads from a final slash to the console', async () => {
    const { status, headers } = await (await own(startNode())).get('/console/?_s=1');
    expect([status, headers.location]).to.eql([302, '../console?_s=1']);
  });
});
