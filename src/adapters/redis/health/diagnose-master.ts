// What `sessiond doctor` checks on each master, once it is connected.
import type { Finding } from '../../../application/telemetry/finding.js';
import type { Access } from '../connection/access.js';
import { hello } from '../connection/hello.js';
import type { MonitoredConnection } from '../connection/monitored-connection.js';
import { formatAddress } from '../drivers/driver.js';
import { findDenied, parseDenied, type Requirements } from './permissions.js';
import { EVICTION_REMEDY, EVICTION_RISK, evicts, readInfo } from './server-info.js';

const OLDEST_MAJOR_VERSION = 6;
const NOTABLE_SKEW_MS = 1000;
const HARMFUL_SKEW_MS = 5000;
const REPLICAS_WITHIN_MS = 300;
const USE_AOF = 'Set appendonly to yes';
/** A session's `identity` field fits in this many bytes, unless it has an unusually long User-Agent or many roles. */
const COMPACT_VALUE_BYTES = 512;
/** Redis 6 knows only the second name. */
const COMPACT_VALUE_SETTINGS = ['hash-max-listpack-value', 'hash-max-ziplist-value'];

const okFinding = (check: string, message: string): Finding => ({ level: 'ok', check, message });
const warningFinding = (check: string, message: string, remedy: string): Finding => ({
  level: 'warning',
  check,
  message,
  remedy,
});
const problemFinding = (check: string, message: string, remedy: string): Finding => ({
  level: 'problem',
  check,
  message,
  remedy,
});

/** Runs all checks on one master. `shards` are the shards that it should serve. Never rejects. */
export async function diagnoseMaster(
  connection: MonitoredConnection,
  shards: number[],
  requirements: Requirements,
  access: Access,
): Promise<Finding[]> {
  const checks = [
    () => checkConnection(connection, access),
    () => checkVersion(connection),
    () => checkPermissions(connection, shards, requirements),
    () => checkMemory(connection),
    () => checkPersistence(connection),
    () => checkClock(connection),
    () => checkReplicas(connection, requirements.waitReplicas),
  ];
  const findings: Finding[] = [];
  const withAddress = (it: Finding): Finding => ({
    ...it,
    message: `${formatAddress(connection.address)}: ${it.message}`,
  });
  for (const run of checks) {
    try {
      const found = [await run()].flat();
      if (connection.state === 'closed') throw new Error(connection.reason);
      findings.push(...found.map(withAddress));
    } catch (error) {
      const {
        check,
        message,
        remedy = 'Check the log of the server',
      } = connection.problem ?? connection.explain(error);
      if (!findings.some((finding) => finding.message === message))
        findings.push(problemFinding(check, message, remedy));
      if (connection.state === 'closed') break;
    }
  }
  // This check is only advice. It runs last, so that a proxy that hangs up on CONFIG causes no problem to be reported.
  if (connection.state !== 'closed') findings.push(...(await checkEncoding(connection)).map(withAddress));
  return findings;
}

function checkConnection(connection: MonitoredConnection, { tls }: Access): Finding[] {
  const connected = okFinding('redis.connection', `connected to a master ${tls ? 'with' : 'without'} TLS`);
  const remedy = 'Give the server a password, or remove it from the settings';
  const unused = warningFinding('redis.credentials', 'a password is set, but the server asks for none', remedy);
  return connection.isPasswordUnused ? [connected, unused] : [connected];
}

async function checkVersion(connection: MonitoredConnection): Promise<Finding> {
  const check = 'redis.version';
  const reported = (await hello(connection.rawConnection)).version;
  const version = typeof reported === 'string' ? reported : (await readInfo(connection, 'server')).redis_version;
  const remedy = `Use Redis ${OLDEST_MAJOR_VERSION}.0 or later`;
  if (version === undefined) return warningFinding(check, 'the server does not tell its version', remedy);
  return Number.parseInt(version, 10) < OLDEST_MAJOR_VERSION
    ? problemFinding(check, `version ${version} is too old`, remedy)
    : okFinding(check, `version ${version}`);
}

async function checkPermissions(
  connection: MonitoredConnection,
  shards: number[],
  requirements: Requirements,
): Promise<Finding> {
  const check = 'redis.permissions';
  // Reading every shard also detects a cluster node that serves only some of them.
  const read = (shard: number): Promise<string[]> =>
    connection.send(['GET', requirements.keys.prefix(shard)]).then(
      () => [],
      (error: unknown) => {
        const denied = parseDenied(error);
        if (denied === undefined) throw error;
        return [denied];
      },
    );
  const unreadable = (await Promise.all(shards.map(read))).flat();
  const denied = new Set([...unreadable, ...(await findDenied(connection, shards[0] ?? 0, requirements))]);
  if (denied.size === 0) return okFinding(check, 'the commands, keys and channels that sessiond needs are allowed');
  const names = [...denied].join(', ').replaceAll('in redis.namespace', `${requirements.namespace}:*`);
  return problemFinding(check, `Redis denies ${names}`, 'Grant the least ACL in docs/how-to/redis.md');
}

async function checkMemory(connection: MonitoredConnection): Promise<Finding[]> {
  const check = 'redis.eviction';
  const info = await readInfo(connection, 'memory');
  const policy = info.maxmemory_policy ?? (await readConfig(connection, 'maxmemory-policy'));
  if (policy === undefined) {
    const remedy = 'Allow INFO, or check yourself that maxmemory-policy is noeviction';
    return [warningFinding(check, 'the eviction policy cannot be read', remedy)];
  }
  if (evicts(policy))
    return [problemFinding(check, `maxmemory-policy is ${policy}, so ${EVICTION_RISK}`, EVICTION_REMEDY)];
  const isFull = Number(info.maxmemory) > 0 && Number(info.used_memory) >= Number(info.maxmemory);
  const full = problemFinding('redis.memory', 'the memory is full, so logins fail', 'Raise maxmemory');
  return [okFinding(check, `maxmemory-policy is ${policy}`), ...(isFull ? [full] : [])];
}

async function checkPersistence(connection: MonitoredConnection): Promise<Finding> {
  const check = 'redis.persistence';
  const aof = (await readInfo(connection, 'persistence')).aof_enabled ?? (await readConfig(connection, 'appendonly'));
  if (aof === '1' || aof === 'yes') return okFinding(check, 'the append-only file is on');
  if (aof === undefined) {
    return warningFinding(
      check,
      'the persistence settings cannot be read',
      'Allow INFO, or check yourself that appendonly is yes',
    );
  }
  const save = await readConfig(connection, 'save');
  if (save === undefined)
    return warningFinding(check, 'the append-only file is off, and the snapshot schedule cannot be read', USE_AOF);
  return save === ''
    ? problemFinding(
        check,
        'there is no append-only file and no snapshot schedule, so a restart signs everyone out',
        USE_AOF,
      )
    : warningFinding(
        check,
        'there are only snapshots, so a crash undoes the logins and logouts since the last one',
        USE_AOF,
      );
}

async function checkClock(connection: MonitoredConnection): Promise<Finding> {
  const check = 'redis.clock';
  const sentAt = Date.now();
  const [seconds, micros] = (await connection.send(['TIME'])) as [string, string];
  const serverAt = Number(seconds) * 1000 + Number(micros) / 1000;
  // The server read its clock at some point during the round trip. Only a time outside that interval counts as skew.
  const skewMs = Math.max(sentAt - serverAt, serverAt - Date.now(), 0);
  if (skewMs < NOTABLE_SKEW_MS) return okFinding(check, "its clock agrees with this host's");
  const message = `its clock is ${Math.round(skewMs / 1000)} s ${serverAt > sentAt ? 'ahead of' : 'behind'} this host's`;
  return (skewMs < HARMFUL_SKEW_MS ? warningFinding : problemFinding)(
    check,
    message,
    'Synchronize the clocks of both hosts with NTP',
  );
}

async function checkReplicas(connection: MonitoredConnection, wanted: number): Promise<Finding[]> {
  const check = 'redis.replicas';
  if (wanted === 0) return [];
  const count = await connection.send(['WAIT', String(wanted), String(REPLICAS_WITHIN_MS)]).catch((error: unknown) => {
    // Ignore a denied WAIT, because `checkPermissions` has already reported it.
    if (parseDenied(error) === undefined) throw error;
  });
  if (typeof count !== 'number') return [];
  const message = `redis.wait-replicas is ${wanted}, and the number of connected replicas is ${count}`;
  return count >= wanted
    ? [okFinding(check, message)]
    : [problemFinding(check, `${message}, so logins and endings fail`, 'Add replicas, or lower redis.wait-replicas')];
}

/** Reports nothing if CONFIG is denied or renamed, because sessiond works with any value. */
async function checkEncoding(connection: MonitoredConnection): Promise<Finding[]> {
  const check = 'redis.encoding';
  for (const name of COMPACT_VALUE_SETTINGS) {
    const value = await readConfig(connection, name);
    if (value === undefined) continue;
    if (Number(value) >= COMPACT_VALUE_BYTES) return [okFinding(check, `${name} is ${value}`)];
    const message = `${name} is ${value}, so sessions may take about a fifth more memory than they need`;
    return [warningFinding(check, message, `Set ${name} to ${COMPACT_VALUE_BYTES}`)];
  }
  return [];
}

/** Returns a server setting, or undefined if CONFIG is denied or not supported. */
async function readConfig(connection: MonitoredConnection, name: string): Promise<string | undefined> {
  return ((await connection.send(['CONFIG', 'GET', name]).catch(() => [])) as string[])[1];
}
