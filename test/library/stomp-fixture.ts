import { startApp } from '../support/apps.js';
import { stoppedAfterEach } from '../support/machine.js';
import { stompClient } from '../support/sockets.js';
import { until } from '../support/wait.js';

export const bodiesOf = (inbox) => inbox.map(({ body }) => body);

/** Call this in a `describe`. After `start`, the result has `app` and its `stomp`. */
export function withStompApp() {
  const own = stoppedAfterEach();
  const fixture = {
    start: async (config, options) => {
      fixture.app = await own(startApp(config, undefined, options));
      return (fixture.stomp = fixture.app.sessiond.stomp);
    },
    connect: async (userId, more) =>
      own(stompClient(fixture.app, await fixture.app.create(userId, more).then(({ token }) => ({ token })))),
    /** Returns the bodies in an inbox, after a last message has shown that no others are on their way. */
    settled: async (inbox, destination, userId) => {
      await fixture.stomp.publish({ destination, userId, body: 'last' });
      await until(() => inbox.at(-1)?.body === 'last');
      return bodiesOf(inbox.slice(0, -1));
    },
  };
  return fixture;
}

/** Returns a hook that waits until the test calls `decide`. */
export function slowHook(onCall = () => undefined) {
  const pending = [];
  return {
    hook: (subscription) => new Promise((resolve) => (onCall(subscription), pending.push(resolve))),
    called: () => until(() => pending.length > 0, 'the hook to be called'),
    decide: (result) => pending.shift()(result),
  };
}
