// Writes JSON and empty responses, including every HTTP error, to a Koa context, a plain Node response or a raw socket.
import { STATUS_CODES, type ServerResponse } from 'node:http';
import type { Context } from 'koa';
import { pairsOf } from '../../../domain/values/pairs.js';

export interface JsonResponse {
  readonly status: number;
  /** Undefined for an empty body. */
  readonly body?: object | undefined;
  /** More headers, as alternating names and values. */
  readonly headers?: readonly string[] | undefined;
}

interface HttpErrorFields {
  readonly status: number;
  readonly code: string;
  readonly message: string;
  readonly retryAfterSeconds?: number | undefined;
}

export function errorResponse({ status, code, message, retryAfterSeconds }: HttpErrorFields): JsonResponse {
  const headers = retryAfterSeconds === undefined ? undefined : ['Retry-After', String(retryAfterSeconds)];
  return { status, body: { code, message }, headers };
}

/** Leaves the body as an object, so that the application's middleware can still change it. */
export function setKoaResponse(ctx: Context, response: JsonResponse): void {
  ctx.status = response.status;
  ctx.body = response.body ?? '';
  for (const [name, value] of pairsOf(headersOf(response, false))) ctx.set(name, value);
}

/** Passes all headers in one list, which Node writes several times faster than headers that are set one by one. */
export function writeResponse(res: ServerResponse, response: JsonResponse): void {
  const json = response.body ? JSON.stringify(response.body) : '';
  // SockJS responses already have a stricter Cache-Control value, which must be kept.
  const headers = headersOf(response, res.hasHeader('Cache-Control'));
  headers.push('Content-Length', String(Buffer.byteLength(json)));
  res.writeHead(response.status, headers).end(json);
}

/** Returns the whole HTTP message, for a connection that has no response object and is about to be closed. */
export function serializeResponse(response: JsonResponse): string {
  const json = response.body ? JSON.stringify(response.body) : '';
  const headers = [
    'Connection',
    'close',
    ...headersOf(response, false),
    'Content-Length',
    `${Buffer.byteLength(json)}`,
  ];
  const lines = pairsOf(headers).map(([name, value]) => `${name}: ${value}`);
  return [`HTTP/1.1 ${response.status} ${STATUS_CODES[response.status] ?? ''}`, ...lines, '', json].join('\r\n');
}

function headersOf({ body, headers = [] }: JsonResponse, hasCacheControl: boolean): string[] {
  const all = hasCacheControl ? [] : ['Cache-Control', 'no-store'];
  all.push('Content-Type', body ? 'application/json; charset=utf-8' : 'text/plain; charset=utf-8');
  for (const text of headers) all.push(text);
  return all;
}
