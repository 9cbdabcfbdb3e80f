// Finds out which of the commands, keys and channels that sessiond needs a master denies. It changes no data.
import { hash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { reasonOf } from '../../../application/errors.js';
import type { MonitoredConnection } from '../connection/monitored-connection.js';
import type { Keys } from '../keys.js';
import { evaluate } from '../scripting/script-loader.js';

export interface Requirements {
  readonly keys: Keys;
  readonly namespace: string;
  readonly isCluster: boolean;
  readonly waitReplicas: number;
  readonly maxBacklog: number;
}

interface CommandCheck {
  readonly command: readonly string[];
  /** True if running the command changes nothing. */
  readonly isHarmless: boolean;
}

const source = readFileSync(new URL('../scripting/lua/server/permissions.lua', import.meta.url), 'utf8');
const SCRIPT = { source, sha: hash('sha1', source) };

// Each entry is a command and the arguments that follow its key. With these arguments the command either finds nothing
// or fails, so it writes nothing.
const ALWAYS =
  'GET, SET x x, DEL, INCRBY x, PTTL, PEXPIRE 1, PEXPIREAT 1, HSET x x x, HGET x, HDEL x, HLEN, HSTRLEN x, HMGET x, ' +
  'HGETALL, HINCRBY x x, ZADD x x, ZREM x, ZREMRANGEBYSCORE 0 0, ZCARD, ZCOUNT 0 0, ZSCORE x, ZRANGE 0 0, ' +
  'ZREVRANGE 0 0, ZRANGEBYSCORE 0 0, ZREVRANGEBYSCORE 0 0';
const FOR_AUDIT = 'XADD x x x, XRANGE - +, XLEN, XDEL 0-1, XTRIM MAXLEN 1';
const FOR_SPRING = 'EXISTS, HKEYS, SREM x, SMEMBERS';
const KEY_NAMES = ['sessions:probe', 'ended:probe', 'user:probe', 'deadlines', 'logins', 'rate:probe', 'sockets:probe'];

const KEYS_DENIED = 'the keys in redis.namespace';
const CHANNELS_DENIED = 'the channels in redis.namespace';

/**
 * Returns the names of the commands that the shard's master denies. The list also includes KEYS_DENIED or
 * CHANNELS_DENIED if the master denies keys or channels.
 */
export async function findDenied(
  connection: MonitoredConnection,
  shard: number,
  requirements: Requirements,
): Promise<string[]> {
  const prefix = requirements.keys.prefix(shard);
  const outcomes = await Promise.allSettled([
    findDeniedByScript(connection, prefix, requirements),
    // EVALSHA is enough while a script is cached, but EVAL is needed to send it again after Redis restarts.
    connection.send(['EVAL', 'return 1', '1', prefix]).then(() => []),
    requirements.waitReplicas > 0 ? connection.send(['WAIT', '0', '1']).then(() => []) : [],
  ]);
  const denied = outcomes.flatMap((outcome) =>
    outcome.status === 'fulfilled' ? outcome.value : (parseDenied(outcome.reason) ?? []),
  );
  const failure = outcomes.find((outcome) => outcome.status === 'rejected');
  if (failure && denied.length === 0) throw failure.reason;
  return [...new Set(denied)];
}

/**
 * Returns what an error says was denied or disabled, without the ACL user's name. Returns undefined for any other
 * error.
 */
export function parseDenied(error: unknown): string | undefined {
  const reason = reasonOf(error);
  const [, command] = /(?:NOPERM .*to run the|unknown command) ['`]([\w|-]+)/.exec(reason) ?? [];
  if (command !== undefined) return command.toUpperCase();
  if (!reason.includes('NOPERM')) return undefined;
  return /NOPERM .*channel/.test(reason) ? CHANNELS_DENIED : KEYS_DENIED;
}

async function findDeniedByScript(
  connection: MonitoredConnection,
  prefix: string,
  requirements: Requirements,
): Promise<string[]> {
  const { keys, namespace, isCluster, maxBacklog } = requirements;
  const isSpring = keys.layout === 'spring';
  const harmless = (...command: string[]): CommandCheck => ({ command, isHarmless: true });
  const neverRun = (...command: string[]): CommandCheck => ({ command, isHarmless: false });

  const onKeys = [ALWAYS, ...(maxBacklog > 0 ? [FOR_AUDIT] : []), ...(isSpring ? [FOR_SPRING] : [])]
    .flatMap((list) => list.split(', '))
    .map((line) => line.split(' '))
    .map(([name = '', ...args]) => harmless(name, prefix, ...args))
    .concat(neverRun('INCR', prefix), isSpring ? neverRun('SADD', prefix, 'x') : []);
  const others = [harmless('PING'), neverRun('UNSUBSCRIBE'), ...(isCluster ? [neverRun('ASKING')] : [])];
  const keyNames = [...KEY_NAMES.map((name) => prefix + name), ...(isSpring ? [`${namespace}:sessions:probe`] : [])];
  const ofKeys = keyNames.map((key) => harmless('INCRBY', key, 'x'));
  const channels = ['events', 'events:notices', 'incidents', 'dismissed', 'to:/probe'].map((name) =>
    keys.channel(name),
  );
  const publishing = channels.map((channel) => neverRun('PUBLISH', channel, ''));
  publishing.push(harmless('PUBLISH', keys.channel('probe'), ''));
  const subscribing = channels.map((channel) => neverRun('SUBSCRIBE', channel));

  const checks = [...onKeys, ...others, ...ofKeys, ...publishing, ...subscribing];
  const verdicts = (await evaluate((it) => connection.send(it), SCRIPT, prefix, [JSON.stringify(checks)])) as string[];
  const verdictOn = (check: CommandCheck): string | undefined => verdicts[checks.indexOf(check)];
  const isDenied = (check: CommandCheck): boolean => verdictOn(check) === 'denied';

  // A proxy may handle commands without a key itself. Such a command can be unknown to a script and still work.
  const commands = [...onKeys.filter((it) => verdictOn(it) !== 'allowed'), ...others.filter(isDenied)];
  const denied = commands.map(({ command: [name = ''] }) => name);
  if (!denied.includes('INCRBY') && ofKeys.some(isDenied)) denied.push(KEYS_DENIED);
  // Redis does not say whether the command or the channel was denied. If both commands fail, it is usually the channel.
  const [cannotPublish, cannotSubscribe] = [publishing.some(isDenied), subscribing.some(isDenied)];
  if (cannotPublish && (cannotSubscribe || !publishing.slice(0, -1).some(isDenied))) {
    denied.push(`${CHANNELS_DENIED} (or PUBLISH and SUBSCRIBE)`);
  } else if (cannotPublish) denied.push('PUBLISH');
  else if (cannotSubscribe) denied.push('SUBSCRIBE');
  return denied;
}
