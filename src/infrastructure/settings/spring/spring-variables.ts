// Reads the environment variables with which Spring overrides its files, such as SPRING_DATA_REDIS_HOST.
import { parseYamlFile } from '../../../adapters/files/yaml-file.js';
import { ConfigError } from '../../../application/config-error.js';
import { isRecord } from '../schema/value-parsers.js';
import { gatherCollections } from '../sources/collections.js';
import { flatten, type SettingsDocument } from '../sources/documents.js';
import type { Property } from '../sources/property.js';
import { hasLinkName, hasLinkValue } from '../sources/service-links.js';
import type { Environment } from '../sources/sources.js';
import { MAPPED_KEYS } from './spring-keys.js';
import { spellingsOf } from './spring-properties.js';

const JSON_VARIABLE = 'SPRING_APPLICATION_JSON';
const KEYS = [
  ...MAPPED_KEYS,
  ...['active', 'include', 'default'].map((name) => `spring.profiles.${name}`),
  'spring.config.import',
  'spring.main.cloud-platform',
  'server.port',
  'server.servlet.context-path',
];
const KEY_BY_VARIABLE = new Map(
  KEYS.flatMap((key) =>
    spellingsOf(key)
      .slice(1)
      .map((name) => [name, key] as const),
  ),
);
/** Variables that someone could expect sessiond to read. The application's other variables are not worth a mention. */
const RELATED = /^(SPRING_((DATA_)?REDIS|SESSION|CONFIG)|SERVER_SERVLET_SESSION)_/;

export interface SpringVariables {
  readonly variables: SettingsDocument;
  /** The document in SPRING_APPLICATION_JSON, if there is one. It overrides the other variables. */
  readonly json: SettingsDocument[];
  readonly ignored: Property[];
}

export function springVariablesOf(environment: Environment): SpringVariables {
  const [read, ignored]: [Property[], Property[]] = [[], []];
  // Capitals come last in this order, so they win over another spelling, as in Spring.
  for (const name of Object.keys(environment).sort().reverse()) {
    const raw = environment[name];
    const capitals = name.toUpperCase().replace(/[.-]/g, '_');
    if (raw === undefined || hasLinkValue(capitals, raw)) continue;
    const [, stem = capitals, index] = /^(.+?)(?:_(\d{1,4})_?)?$/.exec(capitals) ?? [];
    const key = KEY_BY_VARIABLE.get(stem);
    const property = { key: name, raw, where: name, form: 'variable' } as const;
    if (key !== undefined && index === undefined) read.push({ ...property, key });
    else if (key !== undefined && isList(key)) read.push({ ...property, key: `${key}[${index ?? ''}]` });
    else if (RELATED.test(capitals) && !hasLinkName(capitals)) ignored.unshift(property);
  }
  const variables = { source: 'the environment', where: 'the environment', properties: gatherCollections(read) };
  return { variables, json: jsonDocumentsOf(environment[JSON_VARIABLE] ?? ''), ignored };
}

function isList(key: string): boolean {
  return /\.nodes$|^spring\.(profiles|config)\./.test(key);
}

function jsonDocumentsOf(json: string): SettingsDocument[] {
  if (json.trim() === '') return [];
  const yaml = parseYamlFile(JSON_VARIABLE, Buffer.from(json));
  if (!isRecord(yaml.data)) throw new ConfigError(`${JSON_VARIABLE} must be a JSON object`);
  const document = flatten(JSON_VARIABLE, { ...yaml, locate: () => JSON_VARIABLE });
  // In Spring, null does not override a file's value.
  return [{ ...document, properties: document.properties.filter(({ raw }) => raw !== null) }];
}
