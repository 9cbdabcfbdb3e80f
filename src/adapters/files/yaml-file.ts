import {
  isMap,
  isNode,
  isScalar,
  isSeq,
  LineCounter,
  parseAllDocuments,
  parseDocument,
  visit,
  type Document,
  type Pair,
  type YAMLError,
  type YAMLMap,
} from 'yaml';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import { decodeText } from './text-file.js';

export interface YamlFile {
  readonly document: Document;
  /** Every scalar is a string or null, so `007` equals `"007"`, and `no` is a string rather than a boolean. */
  readonly data: unknown;
  /** Returns "file:line" for the value at this path, or for its nearest ancestor if the value is missing. */
  readonly locate: (path: readonly PropertyKey[]) => string;
}

const QUOTE_IT = 'put quotes around a value that holds { or }, or starts with any of !&*@%|>';
/** `uniqueKeys` is off because the parser's check takes quadratic time. `offsetOfRepeatedKey` replaces it. */
const OPTIONS = {
  schema: 'failsafe',
  customTags: ['null' as const],
  merge: true,
  prettyErrors: false,
  uniqueKeys: false,
  logLevel: 'error' as const,
};
const MAX_DEPTH = 64;

const pairsByKey = new WeakMap<YAMLMap, Map<unknown, Pair>>();

/** Parses YAML or JSON in UTF-8 or UTF-16. Error messages never quote the file, because it may contain secrets. */
export function parseYamlFile(name: string, bytes: Buffer): YamlFile {
  const [text, lines] = [decodeText(name, bytes), new LineCounter()];
  return validateDocument(parseDocument(text, { ...OPTIONS, lineCounter: lines }), name, text, lines);
}

/**
 * Like `parseYamlFile`, for a file that may hold several documents separated by `---`. Skips empty documents. With
 * `allowsSpringForms`, it accepts text that is not valid YAML, but works in a Spring project.
 */
export function parseYamlDocuments(name: string, bytes: Buffer, allowsSpringForms = false): YamlFile[] {
  const [text, lines] = [decodeText(name, bytes), new LineCounter()];
  const documents = parseAllDocuments(text, { ...OPTIONS, lineCounter: lines });
  for (const document of allowsSpringForms ? documents : []) {
    document.errors = document.errors.filter((error) => !isSpringForm(error, text));
    document.warnings = document.warnings.filter((warning) => !isSpringForm(warning, text));
  }
  const all =
    'empty' in documents
      ? [parseYamlFile(name, bytes)]
      : documents.map((it) => validateDocument(it, name, text, lines));
  return all.filter(({ data }) => data !== null && data !== '');
}

/**
 * Maven replaces `@project.name@` before Spring reads the file. Spring knows tags such as `!!int`, and needs no space
 * before a comment.
 */
function isSpringForm({ code, message, pos: [start, end] }: YAMLError, text: string): boolean {
  if (code === 'BAD_SCALAR_START') return /^@[\w.-]+@/.test(text.slice(start, start + 200));
  if (code === 'TAG_RESOLVE_FAILED') return /^!!(int|float|bool|timestamp)$/.test(text.slice(start, end));
  return code === 'MISSING_CHAR' && message.startsWith('Comments must be separated');
}

function validateDocument(document: Document, name: string, text: string, lines: LineCounter): YamlFile {
  const at = (offset: number): string => `${name}:${lines.linePos(offset).line}`;
  const [error] = document.errors;
  if (error) {
    const line = text.split('\n')[lines.linePos(error.pos[0]).line - 1] ?? '';
    throw new ConfigError(`${at(error.pos[0])}: not valid YAML: ${causeOf(error, line)}`);
  }
  try {
    const [repeated, lost] = [offsetOfRepeatedKey(document), offsetOfLostValue(document)];
    if (repeated !== undefined) throw new ConfigError(`${at(repeated)}: not valid YAML: Map keys must be unique`);
    if (lost !== undefined) throw new ConfigError(`${at(lost)}: YAML does not read this as text; ${QUOTE_IT}`);
    const data: unknown = document.toJS();
    if (isDeeperThan(MAX_DEPTH, data)) throw new ConfigError(`${name}: values are nested more than ${MAX_DEPTH} deep`);
    const start = document.contents?.range?.[0] ?? 0;
    return { document, data, locate: (path) => at(offsetOf(document.contents, path) ?? start) };
  } catch (cause) {
    if (cause instanceof ConfigError) throw cause;
    throw new ConfigError(`${name}: not valid YAML: ${reasonOf(cause).replace(/: .*/s, '')}`);
  }
}

/** Also detects an alias inside its own anchor, which produces a value of infinite depth. */
function isDeeperThan(depth: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return depth === 0 || Object.values(value).some((inner) => isDeeperThan(depth - 1, inner));
}

function offsetOfRepeatedKey(document: Document): number | undefined {
  let offset: number | undefined;
  visit(document, {
    Map: (_, map) => {
      const repeated = map.items.find((pair) => isScalar(pair.key) && pairOf(map, pair.key.value) !== pair)?.key;
      if (isScalar(repeated)) offset ??= repeated.range?.[0];
    },
  });
  return offset;
}

/** Returns the first pair that has this key. */
function pairOf(map: YAMLMap, key: unknown): Pair | undefined {
  const pairs =
    pairsByKey.get(map) ??
    new Map(map.items.toReversed().map((pair) => [isScalar(pair.key) ? pair.key.value : pair, pair]));
  pairsByKey.set(map, pairs);
  return pairs.get(key);
}

function causeOf({ code, message }: YAMLError, line: string): string {
  if (code === 'MULTIPLE_DOCS') return 'the file holds more than one document';
  if (line.includes('\u00A0')) return 'the line holds a no-break space; type a plain one';
  if (line.startsWith('```')) return 'the line is a Markdown fence; delete it';
  if (line.trimStart().startsWith('//')) return 'a comment starts with #, not //';
  // The parser's messages for these errors quote part of the value, so they are replaced.
  if (code === 'BAD_DQ_ESCAPE') return 'a backslash inside double quotes starts an escape; use single quotes';
  if (code === 'TAG_RESOLVE_FAILED') return QUOTE_IT;
  const cause = message.replace(/: .*/s, '');
  return /\$\{|: +[{@%|>]/.test(line) ? `${cause}; ${QUOTE_IT}` : cause;
}

/**
 * Finds a value that YAML would silently drop. It reads a password such as `!abc` or `&abc` as a tag or an anchor on an
 * empty value, which would leave the setting unset.
 */
function offsetOfLostValue(document: Document): number | undefined {
  let offset = document.warnings.find(({ code }) => code === 'TAG_RESOLVE_FAILED')?.pos[0];
  visit(document, (_, node) => {
    if (isScalar(node) && node.anchor !== undefined && node.source === '') offset ??= node.range?.[0];
  });
  return offset;
}

/** Returns the node at a path of keys. Unlike `Document.getIn`, it does not search through each map's keys. */
export function nodeAt({ document }: YamlFile, path: readonly string[]): unknown {
  return path.reduce<unknown>((node, key) => (isMap(node) ? pairOf(node, key)?.value : undefined), document.contents);
}

function offsetOf(node: unknown, [step, ...rest]: readonly PropertyKey[]): number | undefined {
  if (isSeq(node) && typeof step === 'number') {
    const item = node.items[step];
    return offsetOf(item, rest) ?? (isNode(item) ? item.range?.[0] : undefined);
  }
  const pair = isMap(node) ? pairOf(node, step) : undefined;
  return pair && (offsetOf(pair.value, rest) ?? (isNode(pair.key) ? pair.key.range?.[0] : undefined));
}
