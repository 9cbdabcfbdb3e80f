import { z } from 'zod';
import { currentSessionSchema, named } from '../../../../application/response-bodies.js';
import { remainingSeconds } from '../../../../domain/session/lifetime.js';
import { currentBody, validationResponse } from '../../api/responses.js';
import { route, type Route } from '../../api/route.js';
import { flag } from '../../api/schemas.js';
import type { Guard } from '../../session/guard.js';

const touchQuery = z.object({ touch: flag.optional().describe('`false` looks without counting as use.') });

const validSchema = named('ValidSession', z.object({ valid: z.literal(true), remainingTime: z.int() }));
const invalidSchema = named(
  'InvalidSession',
  z.object({
    valid: z.literal(false),
    reason: z.string(),
    code: z.string(),
    message: z.string().optional(),
  }),
);
const refreshedSchema = named('Refreshed', z.object({ message: z.string(), expiresIn: z.int() }));

export function sessionRoutes({ guard }: { guard: Guard }): Route[] {
  return [
    route(
      {
        method: 'GET',
        path: '/sessions/validate',
        summary: 'Check the session',
        access: 'session',
        isFrequent: true,
        query: touchQuery,
        responses: {
          200: { description: 'It is live.', schema: validSchema },
          401: {
            description: 'It is not, and `code` says why.',
            schema: invalidSchema,
          },
        },
      },
      ({ ctx, requestContext, query }) =>
        guard.signedIn(ctx, requestContext, query.touch === 'false' ? 'look' : 'use').then(validationResponse),
    ),
    route(
      {
        method: 'GET',
        path: '/sessions/current',
        summary: 'Describe the session',
        access: 'session',
        isFrequent: true,
        query: touchQuery,
        responses: { 200: { description: 'The session.', schema: currentSessionSchema } },
      },
      async ({ ctx, requestContext, query }) => {
        const { session, credential } = await guard.require(
          ctx,
          requestContext,
          query.touch === 'false' ? 'look' : 'use',
        );
        return { status: 200, body: currentBody(session, credential.token) };
      },
    ),
    route(
      {
        method: 'POST',
        path: '/sessions/refresh',
        summary: 'Restart the idle timeout',
        access: 'session',
        responses: {
          200: { description: 'Refreshed.', schema: refreshedSchema },
        },
      },
      async ({ ctx, requestContext }) => {
        const { session } = await guard.require(ctx, requestContext, 'refresh');
        ctx.body = { message: 'Session refreshed successfully', expiresIn: remainingSeconds(session) };
      },
    ),
  ];
}
