// Fields and responses that several routes share. Each error message is appended to the field's name, as in "userId is
// required".
import { z } from 'zod';
import { DEFAULT_PAGE_SIZE, MAX_PAGE_SIZE } from '../../../application/admin/page.js';
import { errorSchema } from '../../../application/response-bodies.js';
import {
  integerToText,
  isUserId,
  MAX_ROLES,
  NUMERIC_USER_ID_RULE,
  MAX_USER_ID_LENGTH,
  USER_ID_RULE,
  type User,
} from '../../../domain/login/user.js';
import { DURATION_RULE, parseDuration, parseTimeout } from '../../../domain/values/duration.js';
import { parseFlag } from '../../../domain/values/parse-values.js';
import type { ResponseSpec } from './route.js';

export const text = z.string({ error: ({ input }) => (input === undefined ? 'is required' : 'must be a string') });
export const shortText = text
  .refine(isUserId, `must have ${USER_ID_RULE}`)
  .meta({ minLength: 1, maxLength: MAX_USER_ID_LENGTH });
export const flag = z.enum(['true', 'false'], 'must be true or false');
export const OBJECT_RULE = 'must be a JSON object';

/** A user ID from application code, which may be an integer. The routes take only `shortText`. */
export const libraryUserId = z
  .preprocess(
    integerToText,
    z.string({ error: ({ input }) => (input === undefined ? 'is required' : `must be ${NUMERIC_USER_ID_RULE}`) }),
  )
  .pipe(shortText);

export const roleList = z
  .array(shortText, 'must be a list of strings')
  .max(MAX_ROLES, `must have at most ${MAX_ROLES} entries`);

export const userFields = { userId: libraryUserId, username: shortText.nullish(), roles: roleList.nullish() };

/** No value is refused, because clients sent this field before it had a meaning. */
export const remember = z
  .unknown()
  .transform((value) => parseFlag(value) === true)
  .optional()
  .describe('`true`, or `on` from a checkbox, gives the session the timeouts of `session.remember-me`.');

export function userOf({ userId, username, roles }: z.output<z.ZodObject<typeof userFields>>): User {
  return { userId, username: username ?? userId, roles: roles ?? [] };
}

/** Parses `{ userId, username?, roles? }` from application code. */
export const libraryUser = z.object(userFields, OBJECT_RULE).transform(userOf);

/** Parses the argument of `login`. */
export const librarySignIn = z
  .object({ ...userFields, remember }, OBJECT_RULE)
  .transform((fields) => ({ user: userOf(fields), remember: fields.remember }));

const TIMEOUT_RULE = `must be ${DURATION_RULE}, above 0`;
/** Parses a timeout into milliseconds. */
export const timeout = z
  .union([z.string(), z.number()], TIMEOUT_RULE)
  .transform(parseTimeout)
  .pipe(z.number(TIMEOUT_RULE));

const AGE_RULE = `must be ${DURATION_RULE}`;
/** Parses the maximum age of a login into milliseconds. Unlike a timeout, it may be 0. */
export const age = z.union([z.string(), z.number()], AGE_RULE).transform(parseDuration).pipe(z.number(AGE_RULE));

/** Treats an empty string as a missing value, because an HTML form also sends the fields that were left empty. */
export function emptyToUndefined(value: unknown): unknown {
  return value === '' ? undefined : value;
}

export function wholeNumber(min: number, max: number, fallback: number): z.ZodType<number> {
  const rule = `must be a whole number from ${min} to ${max}`;
  const fromDigits = (value: unknown): unknown =>
    typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : emptyToUndefined(value);
  return z.preprocess(fromDigits, z.int(rule).min(min, rule).max(max, rule).default(fallback));
}

export const paging = {
  page: wholeNumber(0, 1_000_000_000, 0),
  pageSize: wholeNumber(1, MAX_PAGE_SIZE, DEFAULT_PAGE_SIZE),
};

export const bySessionId = z.object({ sessionId: text });
export const byUserId = z.object({ userId: shortText });
export const userIdInQuery = z.object({
  userId: shortText
    .optional()
    .describe('The user ID, with `-` in its place in the path. The IDs `.` and `..` need this.'),
});

export function errorSpec(description: string): ResponseSpec {
  return { description, schema: errorSchema };
}
