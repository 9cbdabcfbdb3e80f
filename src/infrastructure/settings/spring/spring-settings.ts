// Reads a Spring application's settings: its files, then its variables.
import { isDeepStrictEqual } from 'node:util';
import { normalizeName } from '../../../domain/values/parse-values.js';
import type { Entry } from '../schema/setting.js';
import type { SettingsDocument } from '../sources/documents.js';
import type { Property } from '../sources/property.js';
import type { VariableLookup } from '../sources/placeholders.js';
import { hasLinkValue } from '../sources/service-links.js';
import type { Environment, Given } from '../sources/sources.js';
import { fromBootKeys, type BootSettings } from './boot-settings.js';
import { ignoredKeysNotes } from './ignored-keys.js';
import { sortKeys } from './own-keys.js';
import { applicationOf, type SpringApplication } from './sharing-notes.js';
import { activeDocuments } from './spring-documents.js';
import { isConditionKey } from './spring-profiles.js';
import { relaxedVariables, SpringProperties } from './spring-properties.js';
import { springStoreOf } from './spring-store.js';
import { springVariablesOf } from './spring-variables.js';

const MAX_LISTED_SOURCES = 100;

interface SpringSettings {
  /** The documents that apply, other than the one that holds the variables. */
  readonly documents: readonly SettingsDocument[];
  readonly layers: Given[][];
  readonly application: SpringApplication;
  readonly warnings: string[];
  readonly warningsIfUsed: ReadonlyMap<Given, string>;
}

export function fromSpringFile(
  path: string,
  written: readonly SettingsDocument[],
  environment: Environment,
  exactVariable: VariableLookup,
): SpringSettings {
  const { variables, json, ignored: ignoredVariables } = springVariablesOf(environment);
  const [inJson, relaxed] = [new SpringProperties(json), relaxedVariables(exactVariable)];
  const variable: VariableLookup = (name) => inJson.written(name) ?? relaxed(name);
  const { documents, common, warnings } = activeDocuments(path, written, [variables, ...json], variable);

  const store = springStoreOf(new SpringProperties(documents, variable), exactVariable);
  const inFiles = documents.filter((document) => document !== variables);
  const { placeholders } = new SpringProperties(inFiles, variable);
  const hasVariable = ({ variable: name }: Entry): boolean => {
    const value = exactVariable(name) ?? '';
    return value !== '' && !hasLinkValue(name, value);
  };
  const keys = sortKeys(documents, { path, store, placeholders, hasVariable });
  const boot = fromBootKeys(keys.others, placeholders);
  // A value that only Spring supports, such as the store `mongodb`, is no mistake once it is overridden.
  const ownEntries = new Set(keys.own.flat().map(({ entry }) => entry));
  const translated = boot.given.filter(
    ({ entry, raw }) => entry.setting.parser.parse(raw) !== undefined || !(hasVariable(entry) || ownEntries.has(entry)),
  );

  const inCommon = new Set([...common].flatMap(({ properties }) => properties));
  const ignored = boot.ignored.filter((property) => !selectsDocuments(property, inCommon.has(property)));
  const sources = new Set([...inFiles.map(({ source }) => source), ...variables.properties.map(({ where }) => where)]);
  sources.delete(path);
  return {
    documents: inFiles,
    layers: [translated, ...keys.own],
    application: applicationOf(boot),
    warnings: [
      ...ignoredKeysNotes([...ignoredVariables, ...ignored]),
      ...(sources.size > 0
        ? [`Spring settings are also read from ${[...sources].slice(0, MAX_LISTED_SOURCES).join(', ')}`]
        : []),
      ...warnings,
      ...boot.warnings,
      ...keys.warnings,
      ...placeholders.warnings,
    ],
    warningsIfUsed: new Map([...overridingWarnings(keys.own.flat(), boot), ...keys.warningsIfUsed]),
  };
}

/** Whether the key has had its effect on which documents are read, and so does not count as ignored. */
function selectsDocuments({ key }: Property, isInCommonDocument: boolean): boolean {
  const namesProfiles = /^spring\.(profiles\.(active|include|default|group\..+)|main\.cloudplatform)$/;
  const name = normalizeName(key);
  return isConditionKey(key) || name === 'spring.config.import' || (isInCommonDocument && namesProfiles.test(name));
}

/** Warns where one of sessiond's keys overrides a Spring variable, or leads to a different Redis than Spring's. */
function overridingWarnings(own: readonly Given[], { given, fromVariables }: BootSettings): [Given, string][] {
  const springValues = new Map(given.map((it) => [it.entry, it]));
  return own.flatMap((it): [Given, string][] => {
    const { key, setting } = it.entry;
    const spring = springValues.get(it.entry);
    if (!spring || isDeepStrictEqual(setting.parser.parse(spring.raw), setting.parser.parse(it.raw))) return [];
    if (!fromVariables.has(spring) && !/^redis\.(host|port|url|database)$/.test(key)) return [];
    return [[it, `${it.where}: ${key} is taken as sessiond's own setting, and overrides ${spring.where}`]];
  });
}
