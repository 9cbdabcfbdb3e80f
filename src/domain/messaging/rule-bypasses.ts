import { covers, decidingRule, type DestinationRule } from './destination-rules.js';
import { pathBelow, type BrokerLayout } from './destination.js';

/** A destination that a rule denies, and an allowed one that leads to the same topic. */
export interface Bypass {
  readonly rule: DestinationRule;
  readonly denied: string;
  readonly open: string;
}

type Attempt = Omit<Bypass, 'rule'> & Pick<DestinationRule, 'action'>;

const SAMPLE = 'x';

/**
 * Finds the deny rules that a client can get around by sending to the other prefix of a relay, or by subscribing
 * without its user ID. It tries one sample destination for each rule, so it can miss a bypass.
 */
export function bypassesOf(
  rules: readonly DestinationRule[],
  { relay, userPrefix, brokerPrefixes }: BrokerLayout,
): Bypass[] {
  const toBroker = Object.entries(relay);
  const toApplication = toBroker.map(([prefix, target]) => [target, prefix] as const);
  const withoutUserId = brokerPrefixes.map(
    (prefix) => [`${userPrefix}/${SAMPLE}${prefix}`, userPrefix + prefix] as const,
  );

  const attempts = rules.flatMap(({ action, destination, allow }) => {
    const sample = destination.replace(/\{userId\}|\*+|\?/g, SAMPLE);
    const fromSample = (open: string): Attempt => ({ action, denied: sample, open });
    if (action === 'subscribe') return allow ? [] : twinsOf(sample, withoutUserId).map(fromSample);
    if (!allow) return twinsOf(sample, [...toBroker, ...toApplication]).map(fromSample);
    // An allowed application destination is left out. It usually has a handler, and is then not relayed.
    return twinsOf(sample, toApplication).map((denied) => ({ action, denied, open: sample }));
  });
  const bypasses = attempts.flatMap((attempt) => bypassedRules(rules, attempt).map((rule) => ({ rule, ...attempt })));
  return rules.flatMap((rule) => bypasses.find((bypass) => bypass.rule === rule) ?? []);
}

function twinsOf(destination: string, prefixes: readonly (readonly [from: string, to: string])[]): string[] {
  return prefixes.flatMap(([from, to]) => {
    const rest = pathBelow(from, destination);
    return rest === undefined ? [] : to + rest;
  });
}

/** Returns the rules that deny `denied` to some user who may use `open`. */
function bypassedRules(rules: readonly DestinationRule[], { action, denied, open }: Attempt): DestinationRule[] {
  const [onDenied = [], onOpen = []] = [denied, open].map((it) =>
    rules.filter((rule) => rule.action === action && covers(rule, it, SAMPLE)),
  );
  const rolesToTry = ({ roles }: DestinationRule): string[][] => (roles.length > 0 ? roles.map((it) => [it]) : [[]]);
  const allowedRoles = onOpen.filter(({ allow }) => allow).flatMap(rolesToTry);
  // A rule that covers both destinations, such as a last rule that denies everything, is not about one prefix.
  const denials = onDenied.filter((rule) => !rule.allow && !onOpen.includes(rule));
  return denials.filter((rule) =>
    rolesToTry(rule).some((deniedRole) =>
      allowedRoles.some((allowedRole) => {
        const user = { userId: SAMPLE, roles: [...deniedRole, ...allowedRole] };
        return decidingRule(onDenied, action, denied, user) === rule && decidingRule(onOpen, action, open, user)?.allow;
      }),
    ),
  );
}
