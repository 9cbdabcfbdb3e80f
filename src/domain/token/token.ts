export type TokenFormat = 'split' | 'id-only';

export interface TokenParts {
  readonly uuid: string;
  /** Undefined for a bare UUID. */
  readonly secret: string | undefined;
}

const UUID_LENGTH = 36;
/** The counts are written out, because V8 matches that form several times faster than `{43}`. */
const TOKEN = new RegExp(
  `^${[8, 4, 4, 4, 12].map((count) => '[0-9a-f]'.repeat(count)).join('-')}(?:\\.${'[\\w-]'.repeat(43)})?$`,
);

export function parseToken(text: string): TokenParts | undefined {
  if (!TOKEN.test(text)) return undefined;
  return { uuid: text.slice(0, UUID_LENGTH), secret: text.slice(UUID_LENGTH + 1) || undefined };
}

export function formatToken({ uuid, secret }: TokenParts): string {
  return secret === undefined ? uuid : `${uuid}.${secret}`;
}

export function isUuid(text: string): boolean {
  return text.length === UUID_LENGTH && TOKEN.test(text);
}
