// Detects files in the wrong format that were given as the settings file or the users file. Error messages never quote
// the file's content.
import { basename } from 'node:path';
import { ConfigError } from '../../application/config-error.js';
import { previewText } from './text-file.js';

type Purpose = 'settings' | 'users';

const ENV = 'a .env file';
const PROPERTIES = 'a .properties file';
const HTPASSWD = 'an htpasswd file';
const PEM = 'a PEM file';
const XML = 'an XML or HTML file';

const SIGNATURES: readonly (readonly [format: string, hex: string])[] = [
  ['a ZIP archive or an Office document', '504b0304'],
  ['an Office document', 'd0cf11e0'],
  ['a gzip archive', '1f8b'],
  ['a PDF document', '255044462d'],
  ['an SQLite database', Buffer.from('SQLite format 3').toString('hex')],
  ['a Java keystore', 'feedfeed'],
  ['a DER or PKCS #12 file', '3082'],
  ['an RTF document', Buffer.from('{\\rtf').toString('hex')],
];

/** Patterns for the first line that is not a comment. No valid settings file or users file starts with any of them. */
const FIRST_LINES: readonly (readonly [format: string, pattern: RegExp])[] = [
  [PEM, /^(-----BEGIN |Bag Attributes)/],
  [XML, /^<[?!a-z]/i],
  [HTPASSWD, /^[^:{"']+:!?(\$+\w+\$|\{S?SHA\})/],
  [ENV, /^((export|set) +\w+|\$env:\w+ *|[A-Z_][A-Z\d_]* *)=/],
  ['a TOML or INI file', /^\[\[?[a-z][\w. -]*\]\]?\s*([#;].*)?$/i],
  [PROPERTIES, /^[\w.[\]-]+\s*=/],
  ['a CSV file', /^("[^":]*"|[^\s:,;"'{[%-][^:,;\t]*)[,;\t](?!.*:(\s|$))/],
];
const BY_EXTENSION: Readonly<Record<string, string>> = {
  '.toml': 'a TOML file',
  '.ini': 'an INI file',
  '.env': ENV,
};

const EXPECTED: Readonly<Record<Purpose, string>> = {
  settings: 'a settings file must be YAML, JSON or .properties',
  users: 'a users file must be YAML, JSON, or htpasswd with bcrypt',
};
const SETTINGS_ADVICE: Readonly<Record<string, string>> = {
  [ENV]: ". Load it into the environment instead, as with Docker's --env-file or systemd's EnvironmentFile",
  [PROPERTIES]: '. To have it read as one, give it a name that ends in .properties',
  [HTPASSWD]: '. Name it in users.file instead',
};

/** Throws a ConfigError that names the format, if the file is in a known format other than YAML or JSON. */
export function refuseOtherFormat(path: string, bytes: Buffer, purpose: Purpose): void {
  const format = formatOf(path, bytes);
  if (format === undefined || (format === HTPASSWD && purpose === 'users')) return;
  const advice = purpose === 'settings' ? (SETTINGS_ADVICE[format] ?? '') : '';
  throw new ConfigError(`${path}: this looks like ${format}, but ${EXPECTED[purpose]}${advice}`);
}

/** Like `refuseOtherFormat`, for a .properties file. Almost any text is valid there, so it detects fewer formats. */
export function refuseOtherThanProperties(path: string, bytes: Buffer): void {
  const format = formatOf(path, bytes);
  if (format === PEM || format === XML || SIGNATURES.some(([binary]) => binary === format)) {
    refuseOtherFormat(path, bytes, 'settings');
  }
}

/** Returns the start of the first line that is neither blank nor a comment, or an empty string if there is none. */
export function firstLineOf(bytes: Buffer): string {
  const lines = previewText(bytes)
    .split(/[\r\n]/)
    .map((line) => line.trim());
  return lines.find((line) => !/^([#;]|! |$)/.test(line))?.slice(0, 1000) ?? '';
}

function formatOf(path: string, bytes: Buffer): string | undefined {
  const start = bytes.toString('hex', 0, 16);
  const line = firstLineOf(bytes);
  const [format] =
    SIGNATURES.find(([, hex]) => start.startsWith(hex)) ?? FIRST_LINES.find(([, pattern]) => pattern.test(line)) ?? [];
  // Several formats use key=value lines, so the file extension decides which one this is.
  const [extension = ''] = /\.(toml|ini|env)\b/.exec(basename(path).toLowerCase()) ?? [];
  const isKeyValue = format === PROPERTIES || format === 'a TOML or INI file';
  return (isKeyValue ? BY_EXTENSION[extension] : undefined) ?? format;
}
