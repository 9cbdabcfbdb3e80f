// An application with a route for each thing that `ctx.session` does.
import { json } from 'node:stream/consumers';
import { requireSession } from '../../src/index.js';
import { startApp } from '../support/apps.js';

/** `visit(handler, options)` makes one request that the handler serves. What it returns is the answer's `value`. */
export async function startShop(config, options) {
  const handlers = [];
  const app = await startApp(
    config,
    (router) => {
      const showUser = (ctx) => void (ctx.body = ctx.session.user);
      router.all('/me', requireSession(), showUser);
      router.get('/office', requireSession({ role: 'ROLE_ADMIN' }), showUser);
      router.post('/enter', async (ctx) => {
        await ctx.session.login(await json(ctx.req));
        showUser(ctx);
      });
      router.post('/visit/:index', async (ctx) => {
        ctx.body = { value: await handlers[ctx.params.index](ctx.session, ctx) };
      });
    },
    options,
  );
  return {
    ...app,
    enter: (userId, more) => app.post('/enter', { json: { userId }, ...more }),
    visit: async (handler, more) => {
      const answer = await app.post(`/visit/${handlers.push(handler) - 1}`, more);
      return { ...answer, value: answer.body?.value };
    },
  };
}

/** Starts a request and holds it before `handler`. The result lets it go on, and gives its answer. */
export async function heldVisit(shop, handler, options) {
  let arrive, release;
  const arrived = new Promise((resolve) => (arrive = resolve));
  const released = new Promise((resolve) => (release = resolve));
  const answer = shop.visit(async (session) => {
    arrive();
    await released;
    return handler(session);
  }, options);
  await arrived;
  return () => {
    release();
    return answer;
  };
}

export const idOf = (token) => token.split('.')[0];
