// Reads settings from SESSIOND_ variables, and secrets from the files that _FILE variables name.
import { closest, distance } from 'fastest-levenshtein';
import { readSecretFile } from '../../../adapters/files/secret-file.js';
import { ConfigError } from '../../../application/config-error.js';
import { ENTRIES } from '../schema/schema.js';
import { hasLinkName, hasLinkValue } from './service-links.js';
import type { Environment, Given } from './sources.js';

const MAX_WARNINGS = 20;

const BY_VARIABLE = new Map(ENTRIES.map((entry) => [entry.variable, entry]));
/** Excludes secrets that have a `-file` setting, because their _FILE variable belongs to that setting. */
const BY_FILE_VARIABLE = new Map(
  ENTRIES.filter(({ setting, variable }) => setting.parser.mask && !BY_VARIABLE.has(`${variable}_FILE`)).map(
    (entry) => [`${entry.variable}_FILE`, entry],
  ),
);

/** `usedByFile` lists the variables that placeholders in the settings file refer to. They get no warning. */
export function fromEnvironment(
  environment: Environment,
  usedByFile: ReadonlySet<string>,
): { given: Given[]; warnings: string[] } {
  const given: Given[] = [];
  const unread: string[] = [];
  for (const [name, value = ''] of Object.entries(environment)) {
    if (!/^SESSIOND[_.]/i.test(name) || value === '' || hasLinkValue(name, value)) continue;
    const [entry, secret] = [BY_VARIABLE.get(name), BY_FILE_VARIABLE.get(name)];
    if (entry) {
      given.push({ entry, raw: value, where: name });
    } else if (secret) {
      if (environment[secret.variable]) {
        throw new ConfigError(`${secret.variable} and ${name} are both set, but only one of them may be`);
      }
      given.push({ entry: secret, raw: readSecretFile(name, value), where: name });
    } else if (!hasLinkName(name) && !usedByFile.has(name)) {
      refuseMisspelling(name);
      unread.push(name);
    }
  }
  const warnings = unread.slice(0, MAX_WARNINGS).map((name) => `The variable ${name} is not read. ${adviceFor(name)}`);
  if (unread.length > MAX_WARNINGS)
    warnings.push(`${unread.length - MAX_WARNINGS} more SESSIOND_ variables are not read`);
  return { given, warnings };
}

function refuseMisspelling(name: string): void {
  const nearest = closest(name, [...BY_VARIABLE.keys()]);
  // SESSIOND_MYSQL_URL and SESSIOND_SSL_PASSWORD are close to the SQL variables, but are words of their own.
  if (nearest.startsWith('SESSIOND_SQL_') && !name.startsWith('SESSIOND_SQL')) return;
  if (name.startsWith('SESSIOND_') && !name.endsWith('_FILE') && distance(name, nearest) <= 2) {
    throw new ConfigError(`unknown variable ${name}. Did you mean ${nearest}?`);
  }
}

function adviceFor(written: string): string {
  const name = written.toUpperCase();
  const [, option] = /^SESSIOND_(CONFIG|PROFILE)(_FILE|_PATH)?$/.exec(name) ?? [];
  if (option) return `Use the option --${option.toLowerCase()}`;
  const plain = name.replace(/_FILE$/, '');
  if (plain !== name && BY_VARIABLE.has(plain) && !BY_VARIABLE.get(plain)?.setting.parser.mask) {
    return `Only secrets can come from a file. Did you mean ${plain}?`;
  }
  const known = [...BY_VARIABLE.keys(), ...BY_FILE_VARIABLE.keys()];
  // Omitting the group, as in SESSIOND_PORT, is a more likely mistake than several wrong letters.
  const withGroup = known.find((variable) => variable.endsWith(name.slice('SESSIOND'.length)));
  return `Did you mean ${withGroup ?? closest(name, known)}?`;
}
