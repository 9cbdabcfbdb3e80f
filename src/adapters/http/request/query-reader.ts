import type { Context } from 'koa';
import type { z } from 'zod';
import { parseInput } from './input.js';

const MAX_REMEMBERED = 256;
const MAX_REMEMBERED_LENGTH = 512;

/**
 * Returns a function that validates a request's query. A proxy sends the same few queries with every request, so the
 * function returns the same object for the same URL. It does so only if `isDirect`, because an application's
 * middleware may have changed `ctx.query`.
 */
export function queryReader<Query>(schema: z.ZodType<Query>): (ctx: Context, isDirect: boolean) => Query {
  const parse = (ctx: Context): Query => parseInput(schema, ctx.query, 'The query');
  const empty = schema.safeParse({}).data;
  const byUrl = new Map<string, Query>();
  return (ctx, isDirect) => {
    const { url = '' } = ctx.req;
    if (!url.includes('?')) return empty ?? parse(ctx);
    if (!isDirect || url.length > MAX_REMEMBERED_LENGTH) return parse(ctx);
    let query = byUrl.get(url);
    if (query === undefined) {
      if (byUrl.size >= MAX_REMEMBERED) byUrl.clear();
      byUrl.set(url, (query = parse(ctx)));
    }
    return query;
  };
}
