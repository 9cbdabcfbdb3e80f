import type { Context } from 'koa';
import type { z } from 'zod';
import { parseInput } from './input.js';

const MAX_REMEMBERED = 256;
const MAX_REMEMBERED_LENGTH = 512;

/**
 * Returns a function that validates a request's query. A proxy sends the same few queries with every request, so
 * `reusesResults` makes the function return the same object for the same URL.
 */
export function queryReader<Query>(schema: z.ZodType<Query>, reusesResults: boolean): (ctx: Context) => Query {
  const parse = (ctx: Context): Query => parseInput(schema, ctx.query, 'The query');
  if (!reusesResults) return parse;
  const byUrl = new Map<string, Query>();
  return (ctx) => {
    const { url = '' } = ctx.req;
    if (url.length > MAX_REMEMBERED_LENGTH) return parse(ctx);
    let query = byUrl.get(url);
    if (query === undefined) {
      if (byUrl.size >= MAX_REMEMBERED) byUrl.clear();
      byUrl.set(url, (query = parse(ctx)));
    }
    return query;
  };
}
