import { z } from 'zod';
import type { SetRoles } from '../../../../application/admin/set-roles.js';
import { named, rolesSetSchema } from '../../../../application/response-bodies.js';
import { route, type Route } from '../../api/route.js';
import { byUserId, OBJECT_RULE, roleList, userIdInQuery } from '../../api/schemas.js';
import { nameFromPathOrQuery } from '../../request/name-from-path-or-query.js';

const requestSchema = named('RolesRequest', z.object({ roles: roleList }, OBJECT_RULE));

export function adminRoleRoutes({ setRoles }: { setRoles: SetRoles }): Route[] {
  return [
    route(
      {
        method: 'PUT',
        path: '/admin/sessions/user/:userId/roles',
        summary: "Replace the roles of a user's live sessions and their sockets",
        access: 'admin',
        params: byUserId,
        query: userIdInQuery,
        body: { schema: requestSchema, limitKiB: 128 },
        responses: { 200: { description: 'Every live session now has these roles.', schema: rolesSetSchema } },
      },
      async ({ ctx, actor, params, query, body }) => {
        ctx.body = await setRoles.ofUser(nameFromPathOrQuery(ctx, params.userId, query.userId), body.roles, actor);
      },
    ),
  ];
}
