// Detects placeholders such as @redis.host@, which Maven replaces when it copies the file into the application.
import { ConfigError } from '../../../application/config-error.js';
import type { Property } from '../sources/property.js';

const ADVICE = 'Use the copy of the file in target/classes, or replace the placeholder';

export function hasBuildPlaceholder(text: string): boolean {
  return /@[\w.-]+@/.test(text);
}

/**
 * Checks a key that sessiond reads. Throws a ConfigError if the value is certainly a placeholder, and returns a warning
 * if it may be literal text.
 */
export function checkBuilt({ key, raw, where, form }: Property): string[] {
  if (typeof raw !== 'string' || form === 'variable' || !hasBuildPlaceholder(raw)) return [];
  const isWhole = /^@[\w.-]+@$/.test(raw);
  // Unquoted YAML cannot start with @, but a password in a .properties file can.
  const isCertain =
    form === 'properties' ? isWhole && !/password$/i.test(key) : form !== 'quoted' && raw.startsWith('@');
  if (isCertain) {
    throw new ConfigError(
      `${where}: ${key} holds a placeholder of the form @name@, which only Maven replaces. ${ADVICE}`,
    );
  }
  return isWhole || !/(password|url|token|secret)$/i.test(key)
    ? [`${where}: ${key} looks like a placeholder that Maven replaces, and is taken literally. ${ADVICE}`]
    : [];
}

/** Warns if a key gets such a placeholder from another key, as in `${spring.application.name}:session`. */
export function checkReferred(property: Property, expanded: unknown): string[] {
  if (typeof property.raw !== 'string' || hasBuildPlaceholder(property.raw)) return [];
  // The text may also come from a variable, so it is never certain to be a placeholder.
  return checkBuilt({ ...property, raw: expanded, form: 'quoted' });
}
