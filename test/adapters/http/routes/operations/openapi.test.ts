import { readdirSync, readFileSync } from 'node:fs';
import { once } from 'node:events';
import { expect } from 'chai';
import express from 'express';
import Koa from 'koa';
import { z } from 'zod';
import { startApp } from '../../../../support/apps.js';
import { PASSWORD } from '../../../../support/http.js';
import { stoppedAfterEach } from '../../../../support/machine.js';
import { startNode } from '../../../../support/nodes.js';

const ROUTES = new URL('../../../../../src/adapters/http/routes/', import.meta.url);
/** The headers of HTTP itself, which the document does not list. */
const PROTOCOL_HEADERS = ['date', 'connection', 'keep-alive', 'content-type', 'content-length', 'transfer-encoding'];

describe('/openapi.json', () => {
  const own = stoppedAfterEach();
  let node, document, operations;
  async function start(config) {
    node = await own(startNode(config));
    document = (await node.get('/openapi.json')).body;
    operations = Object.entries(document.paths).flatMap(([path, item]) =>
      Object.entries(item).map(([method, operation]) => ({ path, method, ...operation })),
    );
  }
  beforeEach(() => start({ 'session.cookie.name': 'sid' }));

  const operationNamed = (id) => operations.find(({ operationId }) => operationId === id);
  /** Returns a copy in which every `$ref` is replaced by its target. */
  const resolved = (value) =>
    JSON.parse(JSON.stringify(value), (_, inner) =>
      inner?.$ref
        ? resolved(
            inner.$ref
              .split('/')
              .slice(1)
              .reduce((part, name) => part[name], document),
          )
        : inner,
    );

  it('has every path in the source, with its parameters and a unique name for each operation', async () => {
    // The provider is never contacted. Its settings only turn the routes on.
    const redirectUrl = 'http://127.0.0.1/sessions/oidc/callback';
    await start({ oidc: { issuer: 'http://127.0.0.1:1', clientId: 'app', clientSecret: 'secret', redirectUrl } });
    const source = readdirSync(ROUTES, { recursive: true })
      .filter((file) => file.endsWith('.ts'))
      .map((file) => readFileSync(new URL(file, ROUTES), 'utf8'));
    const written = [...source.join('').matchAll(/path: '(\/(?:sessions|admin|health|metrics|openapi).*?)'/g)];
    expect(document.openapi).to.equal('3.1.0');
    expect(written.length).to.be.above(20);
    expect(document.paths).to.include.keys([...new Set(written.map(([, path]) => path.replace(/:(\w+)/g, '{$1}')))]);
    expect(new Set(operations.map(({ operationId }) => operationId)).size).to.equal(operations.length);
    for (const { path, parameters } of operations) {
      const declared = parameters.filter((it) => it.in === 'path').map(({ name }) => `{${name}}`);
      expect(declared, path).to.have.members(path.match(/\{\w+\}/g) ?? []);
    }
  });

  it('states what a request needs', () => {
    const { get: list, delete: endAll, post: create } = document.paths['/admin/sessions'];
    expect(list.parameters.map(({ required }) => required)).not.to.include(true);
    expect(list.parameters.find(({ name }) => name === 'pageSize').schema).to.include({ maximum: 1000 });
    expect(endAll.parameters[0]).to.include({ name: 'all', required: true });
    expect(resolved(create.requestBody).content['application/json'].schema.required).to.eql(['userId']);
    expect(create.security).to.eql([{ adminToken: [] }]);
    expect(document.components.securitySchemes.sessionCookie.name).to.equal('sid');
  });

  it('names the schemas of its bodies, and has no unused or missing component', () => {
    const { schemas, headers } = document.components;
    const references = new Set(JSON.stringify(document).match(/(?<="\$ref":")[^"]+/g));
    expect([...references]).to.have.members([
      ...Object.keys(schemas).map((name) => `#/components/schemas/${name}`),
      ...Object.keys(headers).map((name) => `#/components/headers/${name}`),
    ]);
    expect(schemas.SessionPage.properties.content.items).to.eql({ $ref: '#/components/schemas/SessionRow' });
    const withUnnamedFields = operations.filter(({ requestBody, responses }) =>
      JSON.stringify([requestBody, responses]).includes('"properties"'),
    );
    expect(withUnnamedFields.map(({ path }) => path)).to.eql(['/openapi.json']);
  });

  it('has a server URL that leads to the routes, also under a prefix', async () => {
    const { sessiond } = await own(startApp());
    const server = express().use('/auth/v1', new Koa().use(sessiond.routes()).callback()).listen(0, '127.0.0.1');
    await own({ stop: () => server.close().closeAllConnections() });
    await once(server, 'listening');
    for (const base of [node.url, `http://127.0.0.1:${server.address().port}/auth/v1`]) {
      for (const url of [`${base}/openapi.json`, `${base}/openapi.json/`]) {
        const { servers } = await (await fetch(url)).json();
        expect(servers.map((it) => new URL(it.url, url).href)).to.eql([`${base}/`]);
      }
    }
  });

  it('follows the settings for the token and for several accounts', async () => {
    const login = () => operationNamed('postSessionsLogin');
    expect(login().responses[200].headers).to.have.keys('Cache-Control', 'Set-Cookie', 'X-Auth-Token');
    expect(login().parameters).to.eql([]);
    await start({ session: { transport: 'header', headerName: 'X-Session' } });
    expect(login().responses[200].headers).to.have.keys('Cache-Control', 'X-Session');
    expect(login().security).to.eql([{ sessionHeader: [] }, {}]);
    await start({ session: { transport: 'cookie', accounts: { enabled: true, parameter: 'as' } } });
    expect(login().responses[200].headers).to.have.keys('Cache-Control', 'Set-Cookie');
    expect(login().parameters.map(({ name }) => name)).to.eql(['as']);
  });

  function expectToFit({ operationId, method, responses }, { status, headers, body }) {
    expect(responses, operationId).to.have.property(status);
    const response = resolved(responses[status]);
    const described = Object.entries(response.headers).map(([name, { required }]) => ({
      name: name.toLowerCase(),
      required,
    }));
    const sent = Object.keys(headers).filter((name) => !PROTOCOL_HEADERS.includes(name));
    expect(
      described.map(({ name }) => name),
      operationId,
    ).to.include.members(sent);
    expect(sent, operationId).to.include.members(described.flatMap(({ name, required }) => (required ? name : [])));

    const type = headers['content-type']?.split(';')[0];
    if (!response.content) expect(status === 302 || body === undefined, operationId).to.equal(true);
    else if (!('*/*' in response.content)) expect(response.content, operationId).to.have.property(type);
    if (response.content && type === 'application/json' && method !== 'head')
      expect(z.fromJSONSchema(response.content[type].schema).safeParse(body).error, operationId).to.equal(undefined);
  }

  /** Sends a request that has only described headers, and checks the response's status, headers and body. */
  async function expectExchange(id, path, options, status, header) {
    const operation = operationNamed(id);
    const described = operation.parameters.filter((it) => it.in === 'header').map(({ name }) => name.toLowerCase());
    // OpenAPI describes Accept through the content types, and ignores a parameter with that name.
    expect([...described, 'accept'], id).to.include.members(Object.keys(options.headers ?? {}));
    const response = await node.send(operation.method, path, options);
    expect(response.status, id).to.equal(status);
    if (header) expect(response.headers, id).to.have.property(header);
    expectToFit(operation, response);
    return response;
  }

  it('describes the headers of logins and of forward auth', async () => {
    await start({
      'server.trusted-proxies': ['127.0.0.1'],
      'users.throttle.max-failures': 1,
      session: { invalidSessionUrl: '/in', authenticationErrorUrl: '/full' },
      'session.concurrency': { maximumSessions: 1, maxSessionsPreventsLogin: true },
    });
    const login = (json, ...expected) =>
      expectExchange('postSessionsLogin', '/sessions/login', { json, headers: { accept: 'text/html' } }, ...expected);
    const { cookie } = await login({ userId: 'alice', password: PASSWORD }, 200, 'set-cookie');
    await login({ userId: 'alice', password: PASSWORD }, 302, 'location');
    await login({ userId: 'bob', password: PASSWORD, transport: 'header' }, 200, 'x-auth-token');
    await login({ userId: 'root', password: 'wrong' }, 401);
    await login({ userId: 'root', password: 'wrong' }, 429, 'retry-after');

    const ask = (query, headers, ...expected) =>
      expectExchange('getSessionsAuth', `/sessions/auth${query}`, { cookie, headers }, ...expected);
    await ask('', {}, 200, 'x-user-id');
    const write = { 'x-forwarded-method': 'POST', origin: 'https://shop.test', 'x-forwarded-proto': 'https' };
    await ask('', write, 403);
    await ask('', { ...write, 'x-forwarded-host': 'shop.test' }, 200);
    await ask('', { 'x-forwarded-for': '192.0.2.1', accept: 'text/html' }, 401, 'location');
    await ask('?redirect=true', { accept: 'text/html' }, 302, 'location');
  });

  it('describes the headers of conditional writes, exports and pages', async () => {
    const path = `/admin/sessions/${(await node.create('alice')).sessionId}/attributes/cart`;
    const change = (method, headers, ...expected) => {
      const options = { admin: true, headers, json: method === 'put' ? [1] : undefined };
      return expectExchange(`${method}AdminSessionsBySessionIdAttributesByName`, path, options, ...expected);
    };
    const { etag } = (await change('put', { 'if-none-match': '*' }, 204, 'etag')).headers;
    await change('put', { 'if-none-match': '*' }, 412);
    await change('delete', { 'if-match': etag }, 204);
    await change('delete', { 'if-match': etag }, 412);
    await expectExchange('getAdminAudit', '/admin/audit?format=csv', { admin: true }, 200, 'content-disposition');

    const [asset] = (await expectExchange('get', '/', {}, 200)).text.match(/_pages\/[\w.-]+/);
    const fetchAsset = (headers, ...expected) =>
      expectExchange('getPagesByName', `/${asset}`, { headers }, ...expected);
    const { headers } = await fetchAsset({ 'accept-encoding': 'gzip' }, 200, 'content-encoding');
    await fetchAsset({ 'if-none-match': headers.etag }, 304);
  });

  it('describes the error that each protected route returns to an anonymous caller', async () => {
    const isProtected = ({ security }) => security.length > 0 && security.every((it) => Object.keys(it).length > 0);
    for (const operation of operations.filter(isProtected)) {
      const response = await node.send(operation.method, operation.path.replace(/\{\w+\}/g, 'x'));
      expect(response.status, operation.operationId).to.equal(401);
      expectToFit(operation, response);
    }
  });

  it('describes the success response of each JSON route', async () => {
    const bodies = {
      postSessionsLogin: { userId: 'alice', password: PASSWORD },
      postAdminSessions: { userId: 'bob' },
      putAdminSessionsUserByUserIdRoles: { roles: [] },
      postAdminMessages: { destination: '/topic/news', body: 'hello' },
    };
    const isJson = ({ responses }) =>
      responses[200]?.content ? 'application/json' in responses[200].content : !responses[303];
    for (const operation of operations.filter(isJson)) {
      const { operationId, method, path, requestBody } = operation;
      const { token, sessionId } = await node.create('alice', { attributes: { cart: [1] } });
      const url = path.replace(/\{(\w+)\}/g, (_, name) => ({ sessionId, userId: 'alice', name: 'cart' })[name]);
      const json = requestBody && (bodies[operationId] ?? {});
      const response = await node.send(method, `${url}?all=true`, { token, admin: true, json });
      expect(response.status, operationId).to.be.below(300);
      expectToFit(operation, response);
      await node.delete('/admin/sessions/user/alice', { admin: true });
    }
  });
});
