// Warnings about `websocket.rules` that protect less than they seem to.
import type { Finding } from '../../../application/telemetry/finding.js';
import { bypassesOf } from '../../../domain/messaging/rule-bypasses.js';
import type { Settings } from '../schema/schema.js';

const WARNING = { level: 'warning', check: 'settings.websocket-rules' } as const;

export function bypassWarningsOf({ websocket }: Settings): Finding[] {
  if (!websocket.enabled) return [];
  return bypassesOf(websocket.rules, websocket).map(({ rule, denied, open }) => ({
    ...WARNING,
    message: `Rule ${websocket.rules.indexOf(rule) + 1} of websocket.rules (${rule.action} ${rule.destination}) denies ${denied}, but ${open} is allowed and leads to the same topic`,
    remedy: 'Deny both, or allow only the destinations that clients need',
  }));
}

export function missingRulesOf({ websocket }: Settings): Finding[] {
  if (!websocket.enabled || websocket.rules.length > 0) return [];
  const message = 'websocket.rules is empty, so every signed-in user may send and subscribe to any shared destination';
  return [
    { ...WARNING, message, remedy: 'List the destinations that clients need, or set websocket.enabled to false' },
  ];
}
