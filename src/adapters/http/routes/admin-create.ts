import { z } from 'zod';
import { encodeAttributes } from '../../../application/attribute-values.js';
import type { Login, StartSession } from '../../../application/start-session.js';
import { isLoopback } from '../../../domain/address.js';
import type { Client } from '../../../domain/session.js';
import { canonicalAddress } from '../addresses.js';
import { loginBody } from '../answers.js';
import { cutUserAgent } from '../request-source.js';
import { route, type Route } from '../route.js';
import { AN_OBJECT, failure, loginAnswer, text, timeout, userFields, userOf } from '../schemas.js';
import type { Transport } from '../transport.js';

export const newSession = z.object(
  {
    ...userFields,
    ipAddress: text.transform(canonicalAddress).pipe(z.string('must be an IPv4 or IPv6 address')).nullish(),
    userAgent: text.transform(cutUserAgent).nullish(),
    attributes: z.record(z.string(), z.unknown(), AN_OBJECT).nullish(),
    timeout: timeout.nullish(),
  },
  AN_OBJECT,
);

export function loginFrom(body: z.output<typeof newSession>, actor: string): { login: Login; client: Client } {
  return {
    login: {
      user: userOf(body),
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
          403: failure('LOGIN_REFUSED'),
          409: failure('SESSION_LIMIT'),
        },
      },
      async ({ ctx, caller, actor, body }) => {
        const { login, client } = loginFrom(body, actor);
        // The back end's own address and cookies say nothing about the user.
        const { session, token } = await startSession.run({ ...caller, tokens: [], client }, login);
        const setCookie = transport.cookieToPassOn(ctx.req, token, session, !isLoopback(client.ipAddress ?? '::1'));
        ctx.status = 201;
        ctx.body = { ...loginBody(session, token), token, setCookie };
      },
    ),
  ];
}
