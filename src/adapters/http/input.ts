import type { Context } from 'koa';
import bodyParser from 'koa-bodyparser';
import { z } from 'zod';
import { SessiondError } from '../../application/errors.js';

export interface BodySpec<Body> {
  readonly schema: z.ZodType<Body>;
  readonly limitKiB: number;
  /** Accept an HTML form as well as JSON. */
  readonly form?: boolean;
}

/** Throws a 400 that names the field and the rule. It never repeats the value, which may be a password. */
export function checked<Value>(schema: z.ZodType<Value>, value: unknown, whole: string): Value {
  const parsed = schema.safeParse(value);
  if (parsed.success) return parsed.data;
  const faults = parsed.error.issues
    .slice(0, 3)
    .map(({ path, message }) => `${z.core.toDotPath(path) || whole} ${message}`);
  throw new SessiondError('INVALID_REQUEST', faults.join('; '));
}

export function bodyReader<Body>({ schema, limitKiB, form = false }: BodySpec<Body>): (ctx: Context) => Promise<Body> {
  const types = form ? ['json', 'urlencoded'] : ['json'];
  const limit = `${limitKiB}kb`;
  const parse = bodyParser({ jsonLimit: limit, formLimit: limit, strict: false });
  const tooLarge = (): SessiondError => new SessiondError('TOO_LARGE', `The body is larger than ${limitKiB} KiB`);

  return async (ctx) => {
    if (!ctx.is(types) || ctx.request.length === 0) {
      const wanted = form ? 'application/json or application/x-www-form-urlencoded' : 'application/json';
      throw new SessiondError('INVALID_REQUEST', `The request needs a body of type ${wanted}`);
    }
    // The application's own parser may have read the body already, under a limit of its own.
    if (ctx.request.length > limitKiB * 1024) throw tooLarge();
    try {
      await parse(ctx, () => Promise.resolve());
    } catch (error) {
      if ((error as { status?: number }).status === 413) throw tooLarge();
      const fault = error instanceof SyntaxError ? 'is not valid JSON' : 'cannot be read; send it as plain UTF-8';
      throw new SessiondError('INVALID_REQUEST', `The body ${fault}`);
    }
    return checked(schema, ctx.request.body, 'The body');
  };
}
