import { ConfigError } from '../../application/config-error.js';

/** Decodes UTF-8 or UTF-16, with or without a byte-order mark, and turns every line ending into `\n`. */
export function decodeText(name: string, bytes: Buffer): string {
  const encoding = encodingOf(bytes);
  const text = new TextDecoder(encoding).decode(bytes).replace(/\r\n?/g, '\n');
  // Invalid text is rejected, because guessing a legacy code page could silently change names.
  const bad = text.search(/[\uFFFD\0]/);
  if (bad < 0) return text;
  const line = text.slice(0, bad).split('\n').length;
  throw new ConfigError(`${name}:${line}: the text is not valid ${encoding.toUpperCase()}; save the file as UTF-8`);
}

/** Decodes like `decodeText`, but replaces invalid bytes instead of throwing. It is used to detect a file's format. */
export function previewText(bytes: Buffer): string {
  return new TextDecoder(encodingOf(bytes)).decode(bytes);
}

/** Without a byte-order mark, UTF-16 is recognised by the zero byte in the first character. */
export function encodingOf([first, second]: Buffer): string {
  if ((first === 0xff && second === 0xfe) || second === 0) return 'utf-16le';
  return (first === 0xfe && second === 0xff) || first === 0 ? 'utf-16be' : 'utf-8';
}
