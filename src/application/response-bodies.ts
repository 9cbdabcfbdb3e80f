// The JSON bodies that the routes return. The server's types, the OpenAPI document and the pages all derive from these
// schemas.
import { z } from 'zod';
import { AUDIT_TYPES } from '../domain/audit/audit.js';
import { LOGIN_METHODS } from '../domain/login/authentication.js';

/** The names that schemas have in the OpenAPI document. Generated clients use them, so a name must not change. */
export const schemaNames = z.registry<{ id: string }>();

export function named<Schema extends z.ZodType>(id: string, schema: Schema): Schema {
  schemaNames.add(schema, { id });
  return schema;
}

const time = z.iso.datetime();
const roles: z.ZodType<readonly string[]> = z.array(z.string());
const identity = { sessionId: z.uuid(), userId: z.string(), username: z.string(), loginTime: time };

export const loginSchema = named('Login', z.object({ ...identity, roles, expiresIn: z.int() }));
export type LoginBody = z.infer<typeof loginSchema>;

export const currentSessionSchema = named(
  'CurrentSession',
  z.object({ ...identity, roles, lastAccessTime: time, remainingTime: z.int() }),
);
export type CurrentSessionBody = z.infer<typeof currentSessionSchema>;

export const sessionRowSchema = named(
  'SessionRow',
  z.object({
    ...identity,
    lastAccessTime: time,
    ipAddress: z.string().nullable(),
    userAgent: z.string().nullable(),
    remainingTime: z.int(),
    roles,
    loginMethod: z.enum(LOGIN_METHODS).nullable().describe('How the user signed in. Null if that was not recorded.'),
  }),
);
export type SessionRow = z.infer<typeof sessionRowSchema>;

export const ownSessionRowSchema = named('OwnSessionRow', sessionRowSchema.extend({ current: z.boolean() }));
export type OwnSessionRow = z.infer<typeof ownSessionRowSchema>;

export const sessionDetailSchema = named('SessionDetail', sessionRowSchema.extend({}));
export type SessionDetail = z.infer<typeof sessionDetailSchema>;

export const sessionStatsSchema = named(
  'SessionStats',
  z.object({
    totalSessions: z.int(),
    activeSessions: z.int(),
    expiredToday: z.int(),
    averageSessionDuration: z.int(),
    topUsers: z.array(z.object({ userId: z.string(), sessionCount: z.int() })),
  }),
);
export type SessionStats = z.infer<typeof sessionStatsSchema>;

export const terminatedSchema = named('Terminated', z.object({ terminatedCount: z.int() }));
export type TerminatedBody = z.infer<typeof terminatedSchema>;

export const rolesSetSchema = named(
  'RolesSet',
  z.object({
    userId: z.string(),
    roles,
    changedCount: z.int().describe('The sessions that had other roles before.'),
    terminatedCount: z.int().describe('The sessions that were ended, because their roles cannot be changed.'),
  }),
);
export type RolesSetBody = z.infer<typeof rolesSetSchema>;

export const accountListSchema = named(
  'AccountList',
  z.object({
    accounts: z.array(z.object({ alias: z.string(), userId: z.string(), username: z.string() })),
    nextAlias: z.string().nullable().describe('The lowest alias that nobody is signed in under.'),
  }),
);
export type AccountListBody = z.infer<typeof accountListSchema>;

/** `sessionId` is null for a socket that was opened with a JWT. */
export const connectionRowSchema = named(
  'ConnectionRow',
  z.object({
    connectionId: z.string(),
    sessionId: z.uuid().nullable(),
    connectedAt: time,
  }),
);
export type ConnectionRow = z.infer<typeof connectionRowSchema>;

export const onlineRowSchema = named('OnlineRow', connectionRowSchema.extend({ userId: z.string() }));
export type OnlineRow = z.infer<typeof onlineRowSchema>;

export const auditRowSchema = named(
  'AuditRow',
  z.object({
    eventId: z.string(),
    eventType: z.enum(AUDIT_TYPES),
    sessionId: z.string().nullable(),
    userId: z.string().nullable(),
    ipAddress: z.string().nullable(),
    userAgent: z.string().nullable(),
    eventTime: time,
    additionalInfo: z.record(z.string(), z.unknown()),
  }),
);
export type AuditRow = z.infer<typeof auditRowSchema>;

export const activityRowSchema = named('ActivityRow', z.object({ time, logins: z.int(), endings: z.int() }));
export type ActivityRow = z.infer<typeof activityRowSchema>;

export const errorSchema = named('ErrorBody', z.object({ code: z.string(), message: z.string() }));
export type ErrorBody = z.infer<typeof errorSchema>;

const pagePositionSchema = z.object({ totalElements: z.int(), totalPages: z.int(), number: z.int(), size: z.int() });

export function pageSchema(row: z.ZodType): z.ZodType {
  return z.object({ content: z.array(row), ...pagePositionSchema.shape });
}
export interface Page<Row> extends z.infer<typeof pagePositionSchema> {
  content: Row[];
}
