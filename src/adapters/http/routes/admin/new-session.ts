// The input with which a back end creates a session, over HTTP or through the library.
import { z } from 'zod';
import { encodeAttributes } from '../../../../application/attributes/attribute-values.js';
import { named } from '../../../../application/response-bodies.js';
import type { Login } from '../../../../application/sessions/start-session.js';
import type { Client } from '../../../../domain/session/session.js';
import { OBJECT_RULE, remember, shortText, text, timeout, userFields, userOf } from '../../api/schemas.js';
import { canonicalAddress } from '../../request/addresses.js';
import { truncateUserAgent } from '../../request/client-resolver.js';

export const newSessionSchema = named(
  'NewSessionRequest',
  z.object(
    {
      ...userFields,
      // A JSON number may have been rounded before it was sent, so the route takes only a string.
      userId: shortText,
      ipAddress: text.transform(canonicalAddress).pipe(z.string('must be an IPv4 or IPv6 address')).nullish(),
      userAgent: text.transform(truncateUserAgent).nullish(),
      attributes: z.record(z.string(), z.unknown(), OBJECT_RULE).nullish(),
      timeout: timeout.nullish(),
      remember,
    },
    OBJECT_RULE,
  ),
);

export function toLogin(body: z.output<typeof newSessionSchema>, actor: string): { login: Login; client: Client } {
  return {
    login: {
      user: userOf(body),
      actor,
      remember: body.remember,
      attributes: encodeAttributes(body.attributes ?? {}),
      idleTimeoutMs: body.timeout ?? undefined,
    },
    client: { ipAddress: body.ipAddress ?? undefined, userAgent: body.userAgent ?? undefined },
  };
}
