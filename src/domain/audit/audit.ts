import type { EndCode } from '../session/ending.js';
import type { StoreEvent } from '../session/event.js';
import type { Client } from '../session/session.js';
import type { Incident } from './incident.js';

export const AUDIT_TYPES = [
  'LOGIN',
  'LOGIN_FAILED',
  'LOGOUT',
  'EXPIRED',
  'FORCE_LOGOUT',
  'EVICTED',
  'SECURITY_VIOLATION',
  'ROLES_CHANGED',
] as const;
export type AuditType = (typeof AUDIT_TYPES)[number];

export interface AuditEvent {
  /** The ID is the same each time the event is reported, so a repeated report does not add a second row. */
  readonly eventId: string;
  readonly eventType: AuditType;
  readonly sessionId: string | null;
  readonly userId: string | null;
  readonly ipAddress: string | null;
  readonly userAgent: string | null;
  /** Milliseconds since 1970. */
  readonly eventTime: number;
  readonly additionalInfo: Readonly<Record<string, unknown>>;
}

/** The number of logins and session endings in one minute. */
export interface MinuteCount {
  /** The minute's start, in milliseconds since 1970. */
  readonly at: number;
  readonly logins: number;
  readonly endings: number;
}

export const FAILED_LOGIN_RETENTION_MS = 90 * 86_400_000;

const TYPE_OF_END: Readonly<Record<EndCode, AuditType>> = {
  LOGOUT: 'LOGOUT',
  REPLACED: 'LOGOUT',
  IDLE_TIMEOUT: 'EXPIRED',
  ABSOLUTE_TIMEOUT: 'EXPIRED',
  FORCE_LOGOUT: 'FORCE_LOGOUT',
  SESSION_LIMIT: 'EVICTED',
  IP_MISMATCH: 'SECURITY_VIOLATION',
  USER_AGENT_MISMATCH: 'SECURITY_VIOLATION',
  TOKEN_REUSE: 'SECURITY_VIOLATION',
};

/**
 * Converts a session event to an audit event. An ending records the client whose request caused it, if there was one,
 * and otherwise the session's own client. Returns undefined for anonymous sessions, which are not audited.
 */
export function auditOfChange(event: StoreEvent): AuditEvent | undefined {
  const { sessionId, userId, at: eventTime } = event;
  if (userId === undefined) return undefined;
  const row = { sessionId, userId, eventTime };
  if (event.kind === 'created') {
    const additionalInfo = event.actor === undefined ? {} : { actor: event.actor };
    return { ...row, ...columnsOf(event.client), eventId: `${sessionId}:start`, eventType: 'LOGIN', additionalInfo };
  }
  if (event.kind === 'roles-changed') {
    const { changeId, actor, before, after } = event;
    const eventId = `${sessionId}:roles:${changeId}`;
    const additionalInfo = { actor, before, after };
    return { ...row, ...columnsOf(event.client), eventId, eventType: 'ROLES_CHANGED', additionalInfo };
  }
  const { code, actor, client = event.client } = event.cause;
  const eventType = TYPE_OF_END[code];
  const additionalInfo = {
    reason: code,
    ...(actor !== undefined && { actor }),
    ...(eventType === 'SECURITY_VIOLATION' && { expected: event.client }),
  };
  return { ...row, ...columnsOf(client), eventId: `${sessionId}:end`, eventType, additionalInfo };
}

export function auditOfIncident(incident: Incident, eventId: string, eventTime: number, count: number): AuditEvent {
  const { type: eventType, reason, userId = null, sessionId = null, client = {} } = incident;
  return { eventId, eventType, sessionId, userId, ...columnsOf(client), eventTime, additionalInfo: { reason, count } };
}

function columnsOf({ ipAddress, userAgent }: Client): Pick<AuditEvent, 'ipAddress' | 'userAgent'> {
  return { ipAddress: ipAddress ?? null, userAgent: userAgent ?? null };
}
