import type { User } from '../login/user.js';
import { encodeUserId } from './destination.js';

export interface DestinationRule {
  readonly action: 'send' | 'subscribe';
  /**
   * A glob pattern. `*` and `?` match within one segment, `**` matches across segments, and `{userId}` matches the
   * user's own ID.
   */
  readonly destination: string;
  /** The rule applies to users who have any of these roles. An empty list means all users. */
  readonly roles: readonly string[];
  readonly allow: boolean;
}

const GLOB_PARTS = /\{userId\}|\/\*\*(?=\/|$)|\*\*|[^]/gu;
const WILDCARDS = new Map([
  ['/**', '(?:/.*)?'],
  ['**', '.*'],
  ['*', '[^/]*'],
  ['?', '[^/]'],
]);

/** The compiled globs of the rules that are the same for every user. */
const compiled = new WeakMap<DestinationRule, RegExp>();

/** The first matching rule decides. If no rule matches, the action is allowed only if it has no rules at all. */
export function isAllowed(
  rules: readonly DestinationRule[],
  action: DestinationRule['action'],
  destination: string,
  user: User,
): boolean {
  return decidingRule(rules, action, destination, user)?.allow ?? !rules.some((rule) => rule.action === action);
}

/**
 * Decides on a subscription to `/user/<own ID>/queue/x`. The first rule that matches it with or without the ID decides,
 * but adding the ID never gets around a deny rule that was written for `/user/queue/x`.
 */
export function isAllowedWithUserId(
  rules: readonly DestinationRule[],
  plain: string,
  withId: string,
  user: User,
): boolean {
  const deciding = [plain, withId].map((destination) => decidingRule(rules, 'subscribe', destination, user));
  const [ofPlain] = deciding;
  if (ofPlain?.allow === false && !covers(ofPlain, withId, user.userId)) return false;
  return rules.find((rule) => deciding.includes(rule))?.allow ?? isAllowed(rules, 'subscribe', plain, user);
}

export function decidingRule(
  rules: readonly DestinationRule[],
  action: DestinationRule['action'],
  destination: string,
  { userId, roles }: Pick<User, 'userId' | 'roles'>,
): DestinationRule | undefined {
  return rules.find(
    (rule) =>
      rule.action === action &&
      (rule.roles.length === 0 || rule.roles.some((role) => roles.includes(role))) &&
      covers(rule, destination, userId),
  );
}

export function covers(rule: DestinationRule, destination: string, userId: string): boolean {
  const pattern = compiled.get(rule) ?? patternOf(rule.destination, userId);
  if (!rule.destination.includes('{userId}')) compiled.set(rule, pattern);
  return pattern.test(destination);
}

/** Compiles a glob. The user ID is escaped, so that an ID such as `*` is not treated as a wildcard. */
function patternOf(glob: string, userId: string): RegExp {
  const literal = (text: string): string => text.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&');
  const source = glob.replace(
    GLOB_PARTS,
    (part) => WILDCARDS.get(part) ?? literal(part === '{userId}' ? encodeUserId(userId) : part),
  );
  return new RegExp(`^${source}$`, 'su');
}
