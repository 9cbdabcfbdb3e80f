// The checks of `sessiond doctor`. A new store or sign-in method adds its own to CHECKS.
import { diagnoseUsersFile } from '../../adapters/files/diagnose-users-file.js';
import { diagnoseHazelcast } from '../../adapters/hazelcast/diagnose.js';
import { diagnoseJwt } from '../../adapters/jwt/diagnose-jwt.js';
import { diagnoseOidc } from '../../adapters/oidc/diagnose-oidc.js';
import { diagnoseRedis } from '../../adapters/redis/health/diagnose.js';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import type { Finding } from '../../application/telemetry/finding.js';
import { checkForProduction, checkNoMask } from '../settings/checks/consistency.js';
import { contradictionsOf } from '../settings/checks/contradictions.js';
import { providerOptionsOf } from '../settings/derive/oidc.js';
import { redisOptionsOf } from '../settings/derive/redis.js';
import { usersFileOf, usersSourceOf } from '../settings/derive/sessions.js';
import { jwtOptionsOf } from '../settings/derive/sockets.js';
import { hazelcastOptionsOf, storeOf } from '../settings/derive/store.js';
import type { Configuration } from '../settings/load.js';
import { diagnoseDatabases, diagnoseSessionDatabase } from './databases.js';

type Check = (configuration: Configuration) => Finding[] | Promise<Finding[]>;

const MEMORY_STORE: Finding = {
  level: 'warning',
  check: 'store.memory',
  message: 'Sessions are kept in memory, so a restart signs everyone out and nodes do not share sessions',
  remedy: 'Set session.store to sql, redis or hazelcast, with the address of its server, unless that is acceptable',
};

const VALID_SETTINGS: Finding = {
  level: 'ok',
  check: 'settings.valid',
  message: 'The settings are valid and agree with each other',
};

const CHECKS: Record<string, Check> = {
  settings: diagnoseSettings,
  profile: ({ settings, profile }) => {
    checkNoMask(settings);
    if (profile !== 'prod') return [];
    checkForProduction(settings, 'server');
    return [{ level: 'ok', check: 'profile.prod', message: 'The settings meet the demands of the prod profile' }];
  },
  redis: ({ settings }) => (storeOf(settings) === 'redis' ? diagnoseRedis(redisOptionsOf(settings)) : []),
  sql: ({ settings }) => (storeOf(settings) === 'sql' ? diagnoseSessionDatabase(settings) : []),
  hazelcast: ({ settings }) =>
    storeOf(settings) === 'hazelcast' ? diagnoseHazelcast(hazelcastOptionsOf(settings)) : [],
  memory: ({ settings }) => (storeOf(settings) === 'memory' ? [MEMORY_STORE] : []),
  databases: ({ settings }) => diagnoseDatabases(settings),
  users: ({ settings }) => (usersSourceOf(settings) === 'file' ? diagnoseUsersFile(usersFileOf(settings)) : []),
  jwt: ({ settings }) => {
    const options = jwtOptionsOf(settings);
    return options ? diagnoseJwt(options) : [];
  },
  oidc: ({ settings }) => {
    const options = providerOptionsOf(settings);
    return options ? diagnoseOidc(options, settings.oidc.logout) : [];
  },
};

/** Runs all checks concurrently, and never rejects. A check that throws is reported as a problem. */
export async function diagnose(load: () => Configuration): Promise<Finding[]> {
  let configuration: Configuration;
  try {
    configuration = load();
  } catch (error) {
    return [problemOf('settings', error)];
  }
  const results = Object.entries(CHECKS).map(async ([group, check]) => {
    try {
      return await check(configuration);
    } catch (error) {
      return [problemOf(group, error)];
    }
  });
  const findings = (await Promise.all(results)).flat();
  const hasSettingsFinding = findings.some(({ check }) => check.startsWith('settings.'));
  return hasSettingsFinding ? findings : [VALID_SETTINGS, ...findings];
}

function diagnoseSettings({ settings, profile, sourceNotes }: Configuration): Finding[] {
  const remedy = 'Correct or remove it, unless this is what you meant';
  return [
    ...sourceNotes.map((message): Finding => ({ level: 'warning', check: 'settings.source', message, remedy })),
    ...contradictionsOf(settings, profile === 'prod'),
  ];
}

function problemOf(group: string, error: unknown): Finding {
  const [check, remedy] =
    error instanceof ConfigError
      ? ['settings.valid', 'Correct the setting or its file. A node does not start with it']
      : [`${group}.failed`, `Check the ${group} settings`];
  return { level: 'problem', check, message: reasonOf(error), remedy };
}
