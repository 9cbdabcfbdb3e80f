// Warns where the settings keep sessions from being shared with a Spring application.
import { normalizeName } from '../../../domain/values/parse-values.js';
import { namedStoreOf } from '../derive/store.js';
import type { Settings } from '../schema/schema.js';
import type { BootSettings } from './boot-settings.js';

const COOKIE_UNNAMED =
  "The cookie is named SESSION_ID, and Spring's is SESSION unless it is set. Set redis.spring.boot-version to use Spring's defaults, or session.cookie.name to the name in use";
const NOT_ON_CLUSTER =
  'Sessions are not shared with Spring: its keys have no hash tag, so on a cluster no script can change a session in one step';
const NOT_SHARED =
  "Sessions are not shared with Spring, because redis.layout is native. To share them, set redis.spring.boot-version to the application's version, such as 3.5, which signs out sessiond's current users. To keep them apart, set redis.layout to native";
const OTHER_COOKIE_PATH =
  "Spring's cookie has server.servlet.context-path as its path, and sessiond's has /, so a browser would keep two cookies. Set server.servlet.session.cookie.path to / for both";

/** What the settings file says about the Spring application. */
export interface SpringApplication {
  readonly namesNamespace: boolean;
  /** Whether Spring's keys configure Redis, or Spring Session's use of it. */
  readonly usesRedis: boolean;
  readonly hasContextPath: boolean;
}

export function applicationOf({ given, ignored }: BootSettings): SpringApplication {
  const hasIgnored = (pattern: RegExp, except?: RegExp): boolean =>
    ignored.some(({ key, raw }) => pattern.test(normalizeName(key)) && !except?.test(String(raw).trim()));
  return {
    namesNamespace: given.some(({ entry }) => entry.key === 'redis.namespace'),
    usesRedis:
      given.some(({ entry, raw }) => entry.key.startsWith('redis.') || entry.setting.parser.parse(raw) === 'redis') ||
      hasIgnored(/^spring\.session\.(data\.)?redis\./),
    hasContextPath: hasIgnored(/^server\.servlet\.contextpath$/, /^(\/|\$\{[\w.-]+:\/?\})$/),
  };
}

export function sharingNotesOf(
  settings: Settings,
  givenKeys: ReadonlySet<string>,
  application: SpringApplication | undefined,
): string[] {
  const { layout, mode, spring } = settings.redis;
  if (layout === 'spring') {
    return [
      ...(spring.bootVersion === undefined && !givenKeys.has('session.cookie.name') ? [COOKIE_UNNAMED] : []),
      ...(application?.hasContextPath && !givenKeys.has('session.cookie.path') ? [OTHER_COOKIE_PATH] : []),
    ];
  }
  if (application?.namesNamespace && mode === 'cluster') return [NOT_ON_CLUSTER];
  const isChosen = givenKeys.has('redis.layout') || (namedStoreOf(settings) ?? 'redis') !== 'redis';
  if (!application?.usesRedis || isChosen) return [];
  return [mode === 'cluster' ? NOT_ON_CLUSTER : NOT_SHARED];
}
