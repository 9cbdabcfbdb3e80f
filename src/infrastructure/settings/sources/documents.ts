// Reads a settings file into documents, each a flat list of dotted keys, whichever format the file has.
import { isCollection, isScalar } from 'yaml';
import { refuseOtherFormat, refuseOtherThanProperties } from '../../../adapters/files/file-format.js';
import { hasUtf8Mark, parseProperties } from '../../../adapters/files/properties-file.js';
import { readSmallFile } from '../../../adapters/files/small-file.js';
import { previewText } from '../../../adapters/files/text-file.js';
import { nodeAt, parseYamlDocuments, type YamlFile } from '../../../adapters/files/yaml-file.js';
import { ConfigError } from '../../../application/config-error.js';
import { reasonOf } from '../../../application/errors.js';
import { isRecord, isUnset } from '../schema/value-parsers.js';
import { gatherCollections, takesMap } from './collections.js';
import { entryOf } from './known-keys.js';
import type { Property } from './property.js';

export interface SettingsDocument {
  /** The file or the variable that holds the document. */
  readonly source: string;
  readonly where: string;
  readonly properties: readonly Property[];
  readonly warnings?: readonly string[];
}

export interface FileFormat {
  readonly isProperties: boolean;
  readonly isUtf8?: boolean;
}

const MARK_BEFORE_KEY =
  'the file starts with a byte-order mark, so Spring does not see this key, although sessiond does. Save the file without the mark';

export function readSettingsBytes(path: string): Buffer {
  try {
    return readSmallFile(path);
  } catch (error) {
    throw new ConfigError(`${path}: cannot be read: ${reasonOf(error)}`);
  }
}

/** The name decides, as in Spring, except that nested YAML and JSON are recognised under any name. */
export function formatOf(path: string, bytes: Buffer): FileFormat {
  return { isProperties: /\.properties$/i.test(path) && !isNestedYaml(path, bytes) };
}

export function parseDocuments(path: string, bytes: Buffer, { isProperties, isUtf8 }: FileFormat): SettingsDocument[] {
  if (!isProperties) {
    refuseOtherFormat(path, bytes, 'settings');
    return parseYamlDocuments(path, bytes, true).map((yaml) => flatten(path, yaml));
  }
  refuseOtherThanProperties(path, bytes);
  return parseProperties(path, bytes, isUtf8).map((entries) => {
    const firstLine = entries[0]?.line ?? 1;
    const written = entries.map(({ key, value, line }): Property => ({
      key,
      raw: value,
      where: `${path}:${line}`,
      form: 'properties',
    }));
    const warnings = firstLine === 1 && hasUtf8Mark(bytes) ? [`${path}:1: ${MARK_BEFORE_KEY}`] : [];
    return { source: path, where: `${path}:${firstLine}`, properties: gatherCollections(written), warnings };
  });
}

export function flatten(source: string, yaml: YamlFile): SettingsDocument {
  const { data, locate } = yaml;
  const formAt = (path: readonly string[], raw: unknown): Property['form'] => {
    const [node, parent] = [nodeAt(yaml, path), nodeAt(yaml, path.slice(0, -1))];
    if (isScalar(node) && node.type !== undefined && node.type !== 'PLAIN') return 'quoted';
    if (isScalar(node) && isUnset(raw) && /^\S/.test(node.comment ?? '')) return 'commented';
    return isCollection(parent) && parent.flow ? 'flow' : 'plain';
  };
  const walk = (raw: unknown, path: readonly string[]): Property[] =>
    isRecord(raw) && !isOneValue(path.join('.'), raw)
      ? Object.entries(raw).flatMap(([name, inner]) => walk(inner, [...path, name]))
      : [{ key: path.join('.'), raw, where: locate(path), form: formAt(path, raw) }];
  return { source, where: locate([]), properties: gatherCollections(walk(data, [])) };
}

/** A key without a value shows that the braces were meant as text, as in `token: {{ name }}`. */
function isOneValue(key: string, map: Record<string, unknown>): boolean {
  const entry = entryOf(key);
  return entry !== undefined && (takesMap(entry) || Object.values(map).includes(null));
}

function isNestedYaml(path: string, bytes: Buffer): boolean {
  if (!/^(\{|[\w.-]+: *(\{|\r?\n +\S))/m.test(previewText(bytes))) return false;
  try {
    return parseYamlDocuments(path, bytes, true).every(({ data }) => isRecord(data));
  } catch {
    return false;
  }
}
