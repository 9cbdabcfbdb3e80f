// Which documents of an application.yml apply, and what its placeholders mean.
import type { YamlFile } from '../../adapters/files/yaml-file.js';
import { ConfigError } from '../../application/config-error.js';
import { foldName } from '../../domain/words.js';
import { fillIn, type Lookup } from './placeholders.js';
import { leavesIn } from './spring-file.js';

const CONDITIONS = ['spring.config.activate.on-profile', 'spring.profiles'];
const PROFILE = /^!?[\w.+@-]+$/;

export function isSpringFile(documents: readonly YamlFile[]): boolean {
  return documents.some(({ data }) => leavesIn(data).some(({ path }) => /^spring\./.test(path.join('.'))));
}

/** Those for no profile or an active one, in their order. */
export function activeOf(documents: readonly YamlFile[], variable: Lookup): YamlFile[] {
  const conditionsOf = (yaml: YamlFile): string[] => CONDITIONS.flatMap((key) => listOf(textIn([yaml], key)));
  const common = documents.filter((yaml) => conditionsOf(yaml).length === 0);
  const property = propertiesOf(common, variable);
  const named = ['include', 'active'].flatMap((key) => listOf(property(`spring.profiles.${key}`)));
  const active = new Set(named.length > 0 ? named : listOf(property('spring.profiles.default') ?? 'default'));
  for (const profile of active)
    for (const member of listOf(property(`spring.profiles.group.${profile}`))) active.add(member);

  return documents.filter((yaml) => {
    const conditions = conditionsOf(yaml);
    const expression = conditions.find((condition) => !PROFILE.test(condition));
    if (expression !== undefined) {
      throw new ConfigError(
        `${yaml.locate([])}: the document is for "${expression}", but must be for a list of profiles`,
      );
    }
    const holds = (name: string): boolean => (name.startsWith('!') ? !active.has(name.slice(1)) : active.has(name));
    return conditions.length === 0 || conditions.some(holds);
  });
}

/** As in Spring, `${a.b-c}` is the variable `a.b-c`, `A_BC` or `A_B_C`, or else that key of the file. */
export function propertiesOf(documents: readonly YamlFile[], variable: Lookup, within: readonly string[] = []): Lookup {
  return (name) => {
    const capitals = name.toUpperCase().replaceAll('.', '_');
    const value = variable(name) ?? variable(capitals.replaceAll('-', '')) ?? variable(capitals.replaceAll('-', '_'));
    // A key that leads back to itself has no value.
    const text = value !== undefined || within.includes(name) ? undefined : textIn(documents, name);
    return text === undefined ? value : fillIn(text, propertiesOf(documents, variable, [...within, name]));
  };
}

function textIn(documents: readonly YamlFile[], key: string): string | undefined {
  const leaves = documents.flatMap(({ data }) => leavesIn(data));
  const leaf = leaves.findLast(({ path }) => foldName(path.join('.')) === foldName(key));
  return leaf && [leaf.raw].flat().join(',');
}

function listOf(text = ''): string[] {
  return text.split(',').flatMap((item) => item.trim() || []);
}
