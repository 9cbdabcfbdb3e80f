// Parses a Java .properties file as Spring Boot does. Error messages never quote the file, because it may hold secrets.
import { ConfigError } from '../../application/config-error.js';
import { decodeText, encodingOf } from './text-file.js';

export interface PropertyLine {
  readonly key: string;
  readonly value: string;
  /** The line on which the key starts. */
  readonly line: number;
}

const ESCAPES: Readonly<Record<string, string>> = { t: '\t', n: '\n', r: '\r', f: '\f' };
const DOCUMENT_SEPARATOR = /^[#!]---[ \t\f]*$/;
const INDENT = /^[ \t\f]*/;

/** Returns the entries of each document, in file order and with repeated keys. Empty documents are skipped. */
export function parseProperties(name: string, bytes: Buffer, isUtf8 = false): PropertyLine[][] {
  const lines = textOf(name, bytes, isUtf8).split('\n');
  const documents: PropertyLine[][] = [[]];
  let previousCommentMark: string | undefined;
  for (let index = 0; index < lines.length; index++) {
    const written = lines[index] ?? '';
    // A line that holds only a backslash continues nothing, so a comment may follow it.
    if (written.replace(INDENT, '') === '\\') continue;
    const [, commentMark] = /^[ \t\f]*([#!])/.exec(written) ?? [];
    const isEmpty = documents.at(-1)?.length === 0;
    if (commentMark === undefined) {
      const line = index + 1;
      const parts = [written.replace(INDENT, '')];
      while (isContinued(parts.at(-1) ?? '')) {
        parts.push(parts.pop()?.slice(0, -1) ?? '', (lines[++index] ?? '').replace(INDENT, ''));
      }
      const [key = '', value = ''] = splitEntry(parts.join('')).map((text) => unescape(text, `${name}:${line}`));
      if (key.trim() !== '') documents.at(-1)?.push({ key: key.trim(), value, line });
      previousCommentMark = undefined;
    } else if (DOCUMENT_SEPARATOR.test(written) && commentMark !== previousCommentMark) {
      if (!isEmpty) documents.push([]);
    } else {
      // Spring takes a separator with a comment before or after it as part of that comment.
      if (isEmpty && documents.length > 1) documents.pop();
      previousCommentMark = commentMark;
    }
  }
  return documents.filter((entries) => entries.length > 0);
}

export function hasUtf8Mark(bytes: Buffer): boolean {
  return bytes.toString('hex', 0, 3) === 'efbbbf';
}

/** Spring reads ISO-8859-1 whatever the editor wrote, and both programs must get the same value. */
function textOf(name: string, bytes: Buffer, isUtf8: boolean): string {
  if (isUtf8 || encodingOf(bytes) !== 'utf-8') return decodeText(name, bytes);
  return bytes.toString('latin1', hasUtf8Mark(bytes) ? 3 : 0).replace(/\r\n?/g, '\n');
}

/** A line goes on if it ends with a backslash that is not itself escaped. */
function isContinued(line: string): boolean {
  let backslashes = 0;
  while (line.charAt(line.length - 1 - backslashes) === '\\') backslashes++;
  return backslashes % 2 === 1;
}

/** The key ends at the first `=`, `:` or white space that is not escaped. */
function splitEntry(entry: string): [key: string, value: string] {
  let end = 0;
  while (end < entry.length && !'=: \t\f'.includes(entry.charAt(end))) end += entry.charAt(end) === '\\' ? 2 : 1;
  return [entry.slice(0, end), entry.slice(end).replace(/^[ \t\f]*[=:]?[ \t\f]*/, '')];
}

function unescape(text: string, where: string): string {
  return text.replace(/\\(u[\da-fA-F]{4}|.)/gs, (_, escape: string) => {
    if (escape === 'u') {
      throw new ConfigError(`${where}: \\u must be followed by four hexadecimal digits. Write a backslash as \\\\`);
    }
    return escape.length > 1 ? String.fromCharCode(parseInt(escape.slice(1), 16)) : (ESCAPES[escape] ?? escape);
  });
}
