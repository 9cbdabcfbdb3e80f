import { Router } from '@koa/router';
import Koa from 'koa';
import { createSessiond } from '../../dist/index.js';
import { listen, userFor } from './listen.js';

const sessiond = await createSessiond();
const router = new Router()
  .post('/login/:userId', async (ctx) => {
    await ctx.session.login(userFor(ctx.params.userId));
    ctx.status = 204;
  })
  .get('/sessions/validate', (ctx) => {
    ctx.status = ctx.session.user ? 200 : 401;
    ctx.body = { valid: ctx.status === 200, remainingTime: 1800 };
  });
listen(new Koa().use(sessiond.middleware()).use(router.routes()));
