// Decides whether a YAML or JSON file is a Spring application's.
import { existsSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { SettingsDocument } from '../sources/documents.js';
import type { Property } from '../sources/property.js';
import { entryOf, isKeyOrGroup, probablyMeant } from '../sources/known-keys.js';
import type { Environment } from '../sources/sources.js';
import { foreignOidcTest, isInSharedGroup } from './own-keys.js';
import { isBootKey } from './spring-keys.js';

/** Unlike `logging` or `server.ssl`, these are not keys that someone might guess for sessiond. */
const ONLY_IN_SPRING = /^(server\.(servlet|reactive|tomcat|jetty|undertow|netty)|management|springdoc|eureka)\./;
const SPRING_VARIABLE = /^SPRING_(PROFILES_|(DATA_)?REDIS_(HOST|URL)$|SESSION_|APPLICATION_JSON$)/;

export function isSpringFile(path: string, documents: readonly SettingsDocument[], environment: Environment): boolean {
  const properties = documents.flatMap((document) => document.properties);
  if (properties.some(({ key }) => key.startsWith('spring.'))) return true;
  const isForeignOidc = foreignOidcTest(properties);
  const mayBeOurs = properties.filter(({ key }) => !isForeignOidc(key));
  if (mayBeOurs.some(differsInSpringFile)) return false;
  if (properties.some(({ key }) => ONLY_IN_SPRING.test(key))) return true;
  if (!/^application(-.+)?\.ya?ml$/.test(basename(path))) return false;
  if (properties.some(({ key }) => isBootKey(key))) return true;
  const ownKeys = mayBeOurs.flatMap(({ key }) => entryOf(key)?.key ?? []).filter((key) => key !== 'server.port');
  const unknown = properties.filter(({ key }) => isForeignOidc(key) || !isKeyOrGroup(key));
  if (ownKeys.length === 0 && unknown.some(({ key }) => isForeignOidc(key) || !probablyMeant(key))) return true;
  // A stray variable or file must not move the sessions or the port of a file that was written for sessiond.
  if (ownKeys.length > 0 && unknown.length === 0 && !ownKeys.includes('redis.spring.boot-version')) return false;
  return (
    Object.keys(environment).some((name) => SPRING_VARIABLE.test(name)) ||
    existsSync(join(dirname(path), 'application.properties'))
  );
}

/** A Spring file leaves `sql` and `hazelcast` to the application, and keeps the dash of `app${A:-x}`. */
function differsInSpringFile({ key, raw }: Property): boolean {
  return entryOf(key) !== undefined && (isInSharedGroup(key) || /[a-z\d]\$\{\w+:-/i.test(JSON.stringify(raw)));
}
