const utf16 = (text) => Buffer.from(text, 'utf16le');

/** The ways in which editors and shells save the same text. */
export const SAVED_AS = {
  'UTF-8 with a byte-order mark': (text) => `\uFEFF${text}`,
  'UTF-16 with CRLF, as PowerShell writes it': (text) => utf16(`\uFEFF${text.replaceAll('\n', '\r\n')}`),
  'big-endian UTF-16': (text) => utf16(`\uFEFF${text}`).swap16(),
  'UTF-16 without a byte-order mark': utf16,
  CRLF: (text) => text.replaceAll('\n', '\r\n'),
  'trailing spaces and no last newline': (text) => text.replaceAll('\n', '  \n').trimEnd(),
};
