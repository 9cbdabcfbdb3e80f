import { z } from 'zod';
import { encodeAttributes } from '../../../application/attribute-values.js';
import type { Login, StartSession } from '../../../application/start-session.js';
import { isLoopback } from '../../../domain/address.js';
import { DURATION_RULE, parseTimeout } from '../../../domain/duration.js';
import { MAX_ROLES, type Client } from '../../../domain/session.js';
import { canonicalAddress } from '../addresses.js';
import { loginBody } from '../answers.js';
import { cutUserAgent } from '../request-source.js';
import { route, type Route } from '../route.js';
import { AN_OBJECT, failure, loginAnswer, name, text } from '../schemas.js';
import type { Transport } from '../transport.js';

const TIMEOUT_RULE = `must be ${DURATION_RULE}, above 0`;

export const newSession = z.object(
  {
    userId: name,
    username: name.nullish(),
    roles: z
      .array(name, 'must be a list of strings')
      .max(MAX_ROLES, `must have at most ${MAX_ROLES} entries`)
      .nullish(),
    ipAddress: text.transform(canonicalAddress).pipe(z.string('must be an IPv4 or IPv6 address')).nullish(),
    userAgent: text.transform(cutUserAgent).nullish(),
    attributes: z.record(z.string(), z.unknown(), AN_OBJECT).nullish(),
    timeout: z
      .union([z.string(), z.number()], TIMEOUT_RULE)
      .transform(parseTimeout)
      .pipe(z.number(TIMEOUT_RULE))
      .nullish(),
  },
  AN_OBJECT,
);

export function loginFrom(body: z.output<typeof newSession>, actor: string): { login: Login; client: Client } {
  const user = { userId: body.userId, username: body.username ?? body.userId, roles: body.roles ?? [] };
  return {
    login: {
      user,
      actor,
      attributes: encodeAttributes(body.attributes ?? {}),
      idleTimeoutMs: body.timeout ?? undefined,
    },
    client: { ipAddress: body.ipAddress ?? undefined, userAgent: body.userAgent ?? undefined },
  };
}

export function adminCreateRoutes({
  startSession,
  transport,
}: {
  startSession: StartSession;
  transport: Transport;
}): Route[] {
  return [
    route(
      {
        method: 'POST',
        path: '/admin/sessions',
        summary: 'Create a session for a user whom the caller has authenticated',
        access: 'admin-token',
        body: { schema: newSession, limitKiB: 1024 },
        answers: {
          201: { description: 'Created.', schema: loginAnswer.extend({ token: z.string(), setCookie: z.string() }) },
          409: failure('SESSION_LIMIT'),
        },
      },
      async ({ ctx, caller, actor, body }) => {
        const { login, client } = loginFrom(body, actor);
        // The back end's own address and cookies say nothing about the user.
        const { session, token } = await startSession.run({ ...caller, tokens: [], client }, login);
        const setCookie = transport.cookieFor(ctx.req, token, session, !isLoopback(client.ipAddress ?? '::1'));
        ctx.status = 201;
        ctx.body = { ...loginBody(session, token), token, setCookie };
      },
    ),
  ];
}
