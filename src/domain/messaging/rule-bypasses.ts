import { covers, decidingRule, type DestinationRule } from './destination-rules.js';
import { pathBelow, type BrokerLayout } from './destination.js';

/** A SEND that a rule denies, and an allowed SEND that reaches the same subscribers. */
export interface Bypass {
  readonly rule: DestinationRule;
  readonly denied: string;
  readonly open: string;
}

const SAMPLE = 'x';

/**
 * Finds the deny rules that a client can get around by sending to the other prefix of a relay. It tries one sample
 * destination for each rule, so it reports only real bypasses but can miss some.
 */
export function bypassesOf(allRules: readonly DestinationRule[], { relay }: Pick<BrokerLayout, 'relay'>): Bypass[] {
  const rules = allRules.filter(({ action }) => action === 'send');
  const toBroker = Object.entries(relay);
  const toApplication = toBroker.map(([prefix, target]) => [target, prefix] as const);

  const attempts = rules.flatMap(({ destination, allow }) => {
    const sample = destination.replace(/\{userId\}|\*+|\?/g, SAMPLE);
    // An allowed application destination is left out. It usually has a handler, and is then not relayed.
    if (allow) return twinsOf(sample, toApplication).map((denied) => ({ denied, open: sample }));
    return twinsOf(sample, [...toBroker, ...toApplication]).map((open) => ({ denied: sample, open }));
  });
  const bypasses = attempts.flatMap(({ denied, open }) =>
    bypassedRules(rules, denied, open).map((rule) => ({ rule, denied, open })),
  );
  return rules.flatMap((rule) => bypasses.find((bypass) => bypass.rule === rule) ?? []);
}

function twinsOf(destination: string, prefixes: readonly (readonly [from: string, to: string])[]): string[] {
  return prefixes.flatMap(([from, to]) => {
    const rest = pathBelow(from, destination);
    return rest === undefined ? [] : to + rest;
  });
}

/** Returns the rules that deny `denied` to some user who may send to `open`. */
function bypassedRules(rules: readonly DestinationRule[], denied: string, open: string): DestinationRule[] {
  const [onDenied = [], onOpen = []] = [denied, open].map((it) => rules.filter((rule) => covers(rule, it, SAMPLE)));
  const rolesToTry = ({ roles }: DestinationRule): string[][] => (roles.length > 0 ? roles.map((it) => [it]) : [[]]);
  const allowedRoles = onOpen.filter(({ allow }) => allow).flatMap(rolesToTry);
  // A rule that covers both destinations, such as a last rule that denies everything, is not about one prefix.
  const denials = onDenied.filter((rule) => !rule.allow && !onOpen.includes(rule));
  return denials.filter((rule) =>
    rolesToTry(rule).some((deniedRole) =>
      allowedRoles.some((allowedRole) => {
        const user = { userId: SAMPLE, roles: [...deniedRole, ...allowedRole] };
        return decidingRule(onDenied, 'send', denied, user) === rule && decidingRule(onOpen, 'send', open, user)?.allow;
      }),
    ),
  );
}
