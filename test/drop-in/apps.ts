// Applications that use a drop-in, or the library that it replaces.
import { once } from 'node:events';
import { createServer } from 'node:http';
import fastifyCookie from '@fastify/cookie';
import originalFastifySession from '@fastify/session';
import express from 'express';
import originalExpressSession from 'express-session';
import express4 from 'express4';
import Fastify from 'fastify';
import Koa from 'koa';
import originalKoaSession from 'koa-session';
import expressSession from '../../src/express-session.js';
import fastifySession from '../../src/fastify-session.js';
import koaSession from '../../src/koa-session.js';
import { clientFor } from '../support/http.js';
import { recordingLogger, testConfig } from '../support/nodes.js';

export const SECRET = 'a secret of at least thirty-two characters';

export const callBack = (start) =>
  new Promise((resolve, reject) => start((error) => (error ? reject(error) : resolve())));

const ofExpress = (name, create) => ({
  name,
  cookieName: 'connect.sid',
  session: expressSession,
  original: originalExpressSession,
  options: ({ maxAge, ...more }) => ({
    secret: SECRET,
    resave: false,
    saveUninitialized: false,
    cookie: { maxAge },
    ...more,
  }),
  destroy: (req) => callBack((done) => req.session.destroy(done)),
  remember: (req, ms) => void (req.session.cookie.maxAge = ms),
  idOf: (req) => req.sessionID,
  async create(session, options, serve) {
    const middleware = session(options);
    const sessiond = await middleware.sessiond;
    const app = create().set('env', 'test').use(create.json()).use(middleware);
    if (sessiond) app.use(sessiond.handler());
    app.post('/visit/:index', (req, res, next) => {
      serve(req.params.index, req, res).then((body) => res.headersSent || res.json(body), next);
    });
    return { server: createServer(app), sessiond };
  },
});

export const EXPRESS = ofExpress('Express 5', express);
export const EXPRESS_4 = ofExpress('Express 4', express4);

export const KOA = {
  name: 'Koa',
  cookieName: 'koa.sess',
  session: koaSession,
  original: originalKoaSession,
  options: (options) => options,
  destroy: (ctx) => void (ctx.session = null),
  remember: (ctx, ms) => void (ctx.session.maxAge = ms),
  idOf: (ctx) => ctx.session.externalKey,
  async create(session, options, serve) {
    const app = new Koa({ keys: [SECRET] });
    app.silent = true;
    const middleware = session(options, app);
    const sessiond = await middleware.sessiond;
    app.use(middleware);
    if (sessiond) app.use(sessiond.routes());
    app.use(async (ctx) => {
      const body = await serve(ctx.path.split('/')[2], ctx, ctx.res);
      if (ctx.headerSent) ctx.respond = false;
      else ctx.body = body;
    });
    return { server: createServer(app.callback()), sessiond };
  },
};

export const FASTIFY = {
  name: 'Fastify',
  cookieName: 'sessionId',
  session: fastifySession,
  original: originalFastifySession,
  options: ({ maxAge, ...more }) => ({
    secret: SECRET,
    saveUninitialized: false,
    cookie: { secure: false, maxAge },
    ...more,
  }),
  destroy: (request) => request.session.destroy(),
  remember: (request, ms) => request.session.options({ maxAge: ms }),
  idOf: (request) => request.session.sessionId,
  async create(session, options, serve) {
    const app = Fastify();
    await app.register(fastifyCookie).register(session, options);
    const handler = app.sessiond?.handler();
    if (handler) app.addHook('onRequest', (request, reply, done) => handler(request.raw, reply.raw, done));
    app.post('/visit/:index', async (request, reply) => {
      const body = await serve(request.params.index, request, reply.raw);
      return reply.raw.headersSent ? reply.hijack() : body;
    });
    await app.ready();
    return { server: app.server, sessiond: app.sessiond };
  },
};

export const FRAMEWORKS = [EXPRESS, KOA, FASTIFY];

/** Returns the `sessiond` option for a test, and a function that returns the node's log lines. */
export function nodeOptions(config = {}, extensions = {}) {
  const logger = recordingLogger();
  const store = (config.redis ?? config.sql ?? config.hazelcast) ? {} : { 'session.store': 'memory' };
  const options = {
    ...extensions,
    config: testConfig({ ...store, ...config }),
    adapters: { logger, ...extensions.adapters },
  };
  return { options, logs: () => logger.lines };
}

/**
 * Starts an application with the drop-in. `config` and `extensions` go to sessiond, and the other options to the
 * drop-in. `visit(browser, handler)` sends a request that `handler(request, res)` serves, where `request` is the
 * object that holds `session`. The handler's result becomes the response's `value`.
 */
export async function startDropIn(framework, { config, extensions, ...options } = {}) {
  const node = nodeOptions(config, extensions);
  return { ...(await start(framework, framework.session, { sessiond: node.options, ...options })), logs: node.logs };
}

/** Starts the same application with the library that the drop-in replaces. */
export function startOriginal(framework, options = {}) {
  return start(framework, framework.original, options);
}

async function start(framework, session, options) {
  const handlers = [];
  const serve = async (index, request, res) => ({ value: await handlers[index](request, res) });
  const { server, sessiond } = await framework.create(session, framework.options(options), serve);
  const app = await listen(server, sessiond);
  const visit = async (browser, handler, more) => {
    const response = await browser.send(app, 'POST', `/visit/${handlers.push(handler) - 1}`, more);
    return { ...response, value: response.body?.value };
  };
  return {
    ...app,
    visit,
    write: (browser, data) => visit(browser, ({ session }) => void Object.assign(session, data)),
    read: async (browser, key) => (await visit(browser, ({ session }) => session[key])).value,
    signIn: (browser, user) => visit(browser, ({ session }) => void (session.passport = { user })),
    /** Returns the user that the application sees. */
    userOf: async (browser) => (await visit(browser, ({ session }) => session.passport?.user)).value,
  };
}

export async function listen(server, sessiond) {
  sessiond?.attach(server);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    ...clientFor(`http://127.0.0.1:${server.address().port}`),
    sessiond,
    stop: async () => {
      server.close();
      await sessiond?.close();
      server.closeAllConnections();
    },
  };
}

/** Starts a request and pauses it just before `handler` runs. Returns a function that resumes it. */
export async function pauseRequest(app, browser, handler) {
  let arrive, release;
  const arrived = new Promise((resolve) => (arrive = resolve));
  const released = new Promise((resolve) => (release = resolve));
  const response = app.visit(browser, (...args) => (arrive(), released.then(() => handler(...args))));
  await arrived;
  return () => (release(), response);
}

/** Keeps cookies between requests, whichever application they go to. */
export class Browser {
  cookies = new Map();

  get header() {
    return [...this.cookies].map((pair) => pair.join('=')).join('; ');
  }

  /** Returns a browser that holds the cookies of this moment, as a thief or a request in flight would. */
  copy() {
    return Object.assign(new Browser(), { cookies: new Map(this.cookies) });
  }

  async send(app, method, path, { headers, ...more } = {}) {
    const response = await app.send(method, path, { ...more, headers: { cookie: this.header, ...headers } });
    const setCookies = response.headers['set-cookie'] ?? [];
    for (const line of setCookies) {
      const [, name, value] = line.match(/^([^=]+)=([^;]*)/);
      if (/expires=Thu, 01 Jan 1970|max-age=0/i.test(line)) this.cookies.delete(name);
      else this.cookies.set(name, value);
    }
    const expires = setCookies[0]?.match(/expires=([^;]+)/i)?.[1];
    return { ...response, setCookies, secondsLeft: expires && (Date.parse(expires) - Date.now()) / 1000 };
  }
}
