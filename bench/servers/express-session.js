import connectPg from 'connect-pg-simple';
import { RedisStore } from 'connect-redis';
import express from 'express';
import { createClient } from 'redis';
import { IDLE_MS, listen, SECRET, sessionLibrary, userFor } from './listen.js';

const { session, moreOptions } = await sessionLibrary('express-session', () => import('express-session'));
const { SESSIOND_REDIS_URL: url, SESSIOND_SQL_URL: conString } = process.env;
const store = conString
  ? new (connectPg(session))({ conString, createTableIfMissing: true, disableTouch: true })
  : new RedisStore({ client: await createClient({ url }).connect(), prefix: 'express:', disableTouch: true });
const app = express();
const sessions = session({
  ...{ secret: SECRET, resave: false, saveUninitialized: false, ...moreOptions },
  cookie: { maxAge: IDLE_MS },
  store,
});
await sessions.sessiond;
app.use(sessions);
app.post('/login/:userId', (request, response) => {
  request.session.user = userFor(request.params.userId);
  response.sendStatus(204);
});
app.get('/sessions/validate', (request, response) => {
  const valid = request.session.user !== undefined;
  response.status(valid ? 200 : 401).json({ valid, remainingTime: 1800 });
});
app.get('/count', (request, response) => {
  response
    .status(request.session.user ? 200 : 401)
    .json({ views: (request.session.views = (request.session.views ?? 0) + 1) });
});
listen(app);
