// Works out the active profiles and the cloud platform, and whether a document is meant for them.
import { ConfigError } from '../../../application/config-error.js';
import { normalizeName, splitList } from '../../../domain/values/parse-values.js';
import type { SettingsDocument } from '../sources/documents.js';
import type { FilePlaceholders } from '../sources/file-placeholders.js';
import type { VariableLookup } from '../sources/placeholders.js';
import { matchesProfiles } from './profile-expression.js';
import { expanded, SpringProperties, textOf } from './spring-properties.js';

const CONDITIONS = ['spring.config.activate.on-profile', 'spring.profiles'];
const ON_PLATFORM = 'spring.config.activate.on-cloud-platform';
const MAX_PROFILES = 100;

/** Spring's cloud platforms, each with a variable that shows it. */
const PLATFORMS = {
  'cloud-foundry': 'VCAP_APPLICATION',
  heroku: 'DYNO',
  sap: 'HC_LANDSCAPE',
  nomad: 'NOMAD_ALLOC_ID',
  kubernetes: 'KUBERNETES_SERVICE_HOST',
  'azure-app-service': 'WEBSITE_INSTANCE_ID',
  'aws-ecs': 'ECS_CONTAINER_METADATA_URI_V4',
};
const PLATFORM_NAMES = [...Object.keys(PLATFORMS), 'none'];

export interface Activation {
  readonly platform: string;
  /** From lowest to highest precedence. It is undefined while the documents that name the profiles are being read. */
  readonly profiles?: ReadonlySet<string>;
  /** Expands the placeholders in a profile condition. */
  readonly placeholders?: FilePlaceholders;
}

export function platformOf(properties: SpringProperties, variable: VariableLookup): string {
  const [detected = 'none'] = Object.entries(PLATFORMS).find(([, name]) => variable(name) !== undefined) ?? [];
  return properties.text('spring.main.cloud-platform') ?? detected;
}

/** `documents` are those without a profile condition, because only they may name profiles. */
export function activeProfilesOf(documents: readonly SettingsDocument[], variable: VariableLookup): Set<string> {
  const properties = new SpringProperties(documents, variable);
  // Unlike other lists, `include` adds up over the documents.
  const included = documents.toReversed().flatMap((document) => {
    const include = new SpringProperties([document]).find('spring.profiles.include');
    return include ? splitList(textOf(expanded(include, properties.placeholders))) : [];
  });
  const named = [...included, ...splitList(properties.text('spring.profiles.active') ?? '')];
  const profiles = new Set<string>();
  const add = (profile: string): void => {
    if (profiles.has(profile)) return;
    if (profiles.add(profile).size > MAX_PROFILES) {
      throw new ConfigError(`${documents[0]?.where ?? ''}: more than ${MAX_PROFILES} Spring profiles are active`);
    }
    const group = `spring.profiles.group.${profile}`;
    splitList(variable(group) ?? properties.text(group) ?? '').forEach(add);
  };
  (named.length > 0 ? named : splitList(properties.text('spring.profiles.default') ?? 'default')).forEach(add);
  return profiles;
}

export function applies(document: SettingsDocument, { platform, profiles, placeholders }: Activation): boolean {
  const properties = new SpringProperties([document]);
  const wanted = properties.written(ON_PLATFORM);
  if (wanted !== undefined && !PLATFORM_NAMES.some((name) => isSameName(name, wanted))) {
    throw new ConfigError(
      `${document.where}: ${ON_PLATFORM} is "${wanted.slice(0, 100)}", but must be one of ${PLATFORM_NAMES.join(', ')}`,
    );
  }
  if (wanted !== undefined && !isSameName(wanted, platform)) return false;
  const conditions = CONDITIONS.flatMap((key) => properties.find(key) ?? []);
  if (conditions.every(({ raw }) => splitList(textOf(raw)).length === 0)) return true;
  if (!profiles) return false;
  const expressions = conditions.flatMap((it) => splitList(textOf(placeholders ? expanded(it, placeholders) : it.raw)));
  return expressions.some((expression) => {
    const matches = matchesProfiles(expression, profiles);
    if (matches !== undefined) return matches;
    throw new ConfigError(
      `${document.where}: the document is for "${expression.slice(0, 100)}", but must be for a profile or an expression such as a & (b | !c)`,
    );
  });
}

export function isConditionKey(key: string): boolean {
  return [...CONDITIONS, ON_PLATFORM].some((condition) => isSameName(condition, key));
}

function isSameName(one: string, other: string): boolean {
  return normalizeName(one.trim()) === normalizeName(other.trim());
}
