import { ADMIN_TOKEN, clientFor } from '../support/http.js';
import { launch, tempDir } from '../support/machine.js';
import { until } from '../support/wait.js';

/** Starts the example chat from the path of its server. The result has the methods of `clientFor`. */
export async function startChat(path, more = {}) {
  const env = { PORT: '0', SESSIOND_DATA_DIR: tempDir(), SESSIOND_ADMIN_TOKEN: ADMIN_TOKEN, ...more };
  const running = launch(process.execPath, ['--import=tsx', path], { env });
  const greeting = /is at (\S+) .*password (\S+)\)/;
  await until(() => running.child.exitCode !== null || greeting.test(running.stdout), 'the chat to listen', 50_000);
  const [, url, password] = greeting.exec(running.stdout) ?? [];
  if (!url) throw new Error(`The chat did not start: ${running.output}`);
  const client = clientFor(url);
  const signIn = (userId) => client.post('/sessions/login', { json: { userId, password } });
  return { ...client, password, signIn, process: running, stop: running.stop };
}
