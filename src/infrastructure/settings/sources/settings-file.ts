// Reads the settings file. A Spring file is read as Spring reads it. In any other file, an unknown key is an error.
import { parseYamlDocuments } from '../../../adapters/files/yaml-file.js';
import { ConfigError } from '../../../application/config-error.js';
import { fromBootKeys } from '../spring/boot-settings.js';
import { ignoredKeysNotes } from '../spring/ignored-keys.js';
import { isSpringFile } from '../spring/is-spring-file.js';
import { applicationOf, type SpringApplication } from '../spring/sharing-notes.js';
import { isBootKey } from '../spring/spring-keys.js';
import { spellingsOf } from '../spring/spring-properties.js';
import { fromSpringFile } from '../spring/spring-settings.js';
import { formatOf, parseDocuments, readSettingsBytes, type SettingsDocument } from './documents.js';
import { FilePlaceholders } from './file-placeholders.js';
import { documentWarnings } from './document-warnings.js';
import type { VariableLookup } from './placeholders.js';
import { fromObject, type Environment, type Given } from './sources.js';

export interface FileSettings {
  /** From lowest to highest precedence: the settings mapped from Spring Boot's keys, then each document. */
  readonly layers: Given[][];
  readonly application: SpringApplication;
  /** The variables that the file's placeholders refer to, whether or not their values were needed. */
  readonly variables: ReadonlySet<string>;
  readonly warnings: string[];
  /** Warnings about values in `layers`, which apply only if no other source overrides the value. */
  readonly warningsIfUsed: ReadonlyMap<Given, string>;
}

export function fromFile(path: string, environment: Environment): FileSettings {
  const bytes = readSettingsBytes(path);
  const format = formatOf(path, bytes);
  const written = parseDocuments(path, bytes, format);
  const variable: VariableLookup = (name) => (Object.hasOwn(environment, name) ? environment[name] : undefined);
  const { documents, warnings, ...settings } =
    format.isProperties || isSpringFile(path, written, environment)
      ? fromSpringFile(path, written, environment, variable)
      : fromOwnFile(path, bytes, written, variable);
  return {
    ...settings,
    variables: variablesIn([...written, ...documents]),
    warnings: [
      ...warnings,
      ...documentWarnings(documents),
      ...(documents.length === 0 ? [`${path} holds no settings`] : []),
    ],
  };
}

function fromOwnFile(
  path: string,
  bytes: Buffer,
  documents: readonly SettingsDocument[],
  variable: VariableLookup,
): Omit<FileSettings, 'variables'> & { documents: readonly SettingsDocument[] } {
  const [yaml, second] = parseYamlDocuments(path, bytes);
  if (second) throw new ConfigError(`${second.locate([])}: the file holds more than one document`);
  const placeholders = new FilePlaceholders(variable);
  const bootKeys = documents.flatMap(({ properties }) => properties).filter(({ key }) => isBootKey(key));
  const boot = fromBootKeys(bootKeys, placeholders);
  const own = yaml ? fromObject(yaml.data, yaml.locate, { isLeftOut: isBootKey, placeholders }) : [];
  return {
    documents,
    layers: [boot.given, own],
    application: applicationOf(boot),
    warnings: [...ignoredKeysNotes(boot.ignored), ...boot.warnings, ...placeholders.warnings],
    warningsIfUsed: new Map(),
  };
}

function variablesIn(documents: readonly SettingsDocument[]): Set<string> {
  const text = JSON.stringify(documents.flatMap(({ properties }) => properties.map(({ key, raw }) => [key, raw])));
  const names = text.matchAll(/\$\{((\w+)[\w.-]*)/g);
  return new Set([...names].flatMap(([, name = '', beforeDash = '']) => [...spellingsOf(name), beforeDash]));
}
