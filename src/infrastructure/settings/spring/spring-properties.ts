// Looks up keys in Spring's documents, and the variables that stand for them.
import { normalizeName } from '../../../domain/values/parse-values.js';
import type { SettingsDocument } from '../sources/documents.js';
import type { Property } from '../sources/property.js';
import { FilePlaceholders } from '../sources/file-placeholders.js';
import type { VariableLookup } from '../sources/placeholders.js';

/** As in Spring, `${a.b-c}` is the variable `a.b-c`, `A_BC` or `A_B_C`. */
export function spellingsOf(name: string): string[] {
  const capitals = name.toUpperCase().replaceAll('.', '_');
  return [name, capitals.replaceAll('-', ''), capitals.replaceAll('-', '_')];
}

export function relaxedVariables(variable: VariableLookup): VariableLookup {
  return (name) =>
    spellingsOf(name)
      .map(variable)
      .find((value) => value !== undefined);
}

/** The keys of several documents. A later document overrides an earlier one. */
export class SpringProperties {
  readonly placeholders: FilePlaceholders;
  private readonly byKey: ReadonlyMap<string, Property>;
  private readonly byNormalizedKey: ReadonlyMap<string, Property>;

  constructor(documents: readonly SettingsDocument[], variable: VariableLookup = () => undefined) {
    const all = documents.flatMap(({ properties }) => properties);
    this.byKey = new Map(all.map((property) => [property.key, property]));
    this.byNormalizedKey = new Map(all.map((property) => [normalizeName(property.key), property]));
    this.placeholders = new FilePlaceholders(variable, (name) => this.written(name));
  }

  find(key: string): Property | undefined {
    return this.byNormalizedKey.get(normalizeName(key));
  }

  /** Returns a key's text, with its placeholders expanded. A list is joined by commas. */
  text(key: string): string | undefined {
    const property = this.find(key);
    return property && textOf(expanded(property, this.placeholders));
  }

  /** Returns the unexpanded text that a name in a placeholder refers to. */
  written(name: string): string | undefined {
    // Only a name in Spring's canonical form (lower case) matches other spellings, so `${DATA_DIR}` does not match the
    // key `data-dir`.
    const property = /^[a-z0-9.-]+$/.test(name) ? this.find(name) : this.byKey.get(name);
    return property && textOf(property.raw);
  }
}

/** A variable's value is taken literally. */
export function expanded({ key, raw, where, form }: Property, placeholders: FilePlaceholders): unknown {
  return form === 'variable' ? raw : placeholders.inSpringKey(raw, where, key);
}

export function textOf(raw: unknown): string {
  return [raw]
    .flat()
    .map((item) => (typeof item === 'string' ? item : ''))
    .join(',');
}
