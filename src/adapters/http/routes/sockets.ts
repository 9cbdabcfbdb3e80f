import { z } from 'zod';
import type { SessionAdmin } from '../../../application/admin/session-admin.js';
import { connectionRowSchema, named, onlineRowSchema, pageSchema } from '../../../application/response-bodies.js';
import type { Broker } from '../../../application/sockets/broker.js';
import type { Tickets } from '../../../application/sockets/tickets.js';
import { route, type Route } from '../api/route.js';
import { byUserId, errorSpec, OBJECT_RULE, paging, shortText, text, userIdInQuery } from '../api/schemas.js';
import { nameFromPathOrQuery } from '../request/name-from-path-or-query.js';
import type { Guard } from '../session/guard.js';

const publication = named(
  'PublishRequest',
  z.object(
    {
      destination: text,
      body: z
        .unknown()
        .refine((body) => body !== undefined, 'is required')
        .describe('A string is sent as it is, and any other value as JSON.'),
      userId: shortText.nullish().transform((userId) => userId ?? undefined),
      contentType: text.regex(/^[ -~]{1,255}$/, 'must be 1 to 255 printable ASCII characters').optional(),
      headers: z
        .record(
          z.string(),
          z.union([z.string(), z.number(), z.boolean()], 'must be a string, a number or a boolean'),
          OBJECT_RULE,
        )
        .nullish()
        .transform((headers) => headers ?? undefined)
        .describe('STOMP headers, except those that only the server may set.'),
    },
    OBJECT_RULE,
  ),
);

const ticketSchema = named('Ticket', z.object({ ticket: z.string(), expiresIn: z.int() }));
const onlinePageSchema = named('OnlinePage', pageSchema(onlineRowSchema));
const publishedSchema = named('Published', z.object({ message: z.string() }));

interface Dependencies {
  readonly guard: Guard;
  readonly tickets: Tickets;
  readonly broker: Broker;
  readonly admin: SessionAdmin;
}

export function socketRoutes({ guard, tickets, broker, admin }: Dependencies): Route[] {
  return [
    route(
      {
        method: 'POST',
        path: '/sessions/ticket',
        summary: 'Get a ticket that opens one socket bound to the session',
        access: 'session',
        responses: {
          200: { description: 'The ticket.', schema: ticketSchema },
          429: errorSpec('TOO_MANY_ATTEMPTS'),
        },
      },
      async ({ ctx, requestContext }) => {
        const { session } = await guard.require(ctx, requestContext, 'connect');
        ctx.body = await tickets.issue(session.id, requestContext.budget);
      },
    ),
    route(
      {
        method: 'GET',
        path: '/admin/connections',
        summary: 'List the open sockets of all users on all nodes, newest first',
        access: 'admin',
        query: z.object(paging),
        responses: { 200: { description: 'One page.', schema: onlinePageSchema } },
      },
      async ({ ctx, requestContext, query }) => {
        ctx.body = await admin.listOnline(query, requestContext.budget);
      },
    ),
    route(
      {
        method: 'GET',
        path: '/admin/connections/user/:userId',
        summary: "List a user's sockets on all nodes, oldest first",
        access: 'admin',
        params: byUserId,
        query: userIdInQuery,
        responses: { 200: { description: 'Up to 1,000 sockets.', schema: z.array(connectionRowSchema) } },
      },
      async ({ ctx, requestContext, params, query }) => {
        ctx.body = await admin.listConnections(
          nameFromPathOrQuery(ctx, params.userId, query.userId),
          requestContext.budget,
        );
      },
    ),
    route(
      {
        method: 'POST',
        path: '/admin/messages',
        summary: "Publish to a destination's subscribers, or to one user's",
        access: 'admin',
        body: { schema: publication, limitKiB: 1024 },
        responses: { 202: { description: 'Published.', schema: publishedSchema } },
      },
      async ({ ctx, requestContext, body }) => {
        await broker.publish(body, requestContext.budget);
        ctx.status = 202;
        ctx.body = { message: 'Message published' };
      },
    ),
  ];
}
