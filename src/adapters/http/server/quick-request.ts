import { IncomingMessage, type IncomingHttpHeaders } from 'node:http';

const MAX_REMEMBERED_NAMES = 512;
const MAX_REMEMBERED_LENGTH = 64;
/** Node leaves out the headers beyond a limit, so a longer list is left to it. */
const MAX_RAW_HEADERS = 200;

const lowerCaseNames = new Map<string, string>();

function lowerCaseOf(name: string): string {
  let lower = lowerCaseNames.get(name);
  if (lower === undefined) {
    lower = name.toLowerCase();
    if (lowerCaseNames.size >= MAX_REMEMBERED_NAMES) lowerCaseNames.clear();
    if (name.length <= MAX_REMEMBERED_LENGTH) lowerCaseNames.set(name, lower);
  }
  return lower;
}

/** Returns undefined if a header needs Node's rules, because it is repeated or is Set-Cookie. */
function simpleHeadersOf(raw: readonly string[]): IncomingHttpHeaders | undefined {
  if (raw.length > MAX_RAW_HEADERS) return undefined;
  const headers: IncomingHttpHeaders = {};
  for (let index = 0; index < raw.length; index += 2) {
    const name = lowerCaseOf(raw[index] ?? '');
    if (headers[name] !== undefined || name === 'set-cookie') return undefined;
    headers[name] = raw[index + 1];
  }
  return headers;
}

const HEADERS = Symbol('headers');

/**
 * A request whose `headers` are the same as Node's, but are built faster. Node converts each name that it
 * does not know again for every request, and most of a browser's headers are unknown to it.
 */
export class QuickRequest extends IncomingMessage {
  [HEADERS]: IncomingHttpHeaders | undefined = undefined;
}

// TypeScript does not let a class replace a property with an accessor, and Node's types declare this one as a property.
Object.defineProperty(QuickRequest.prototype, 'headers', {
  get(this: QuickRequest): IncomingHttpHeaders {
    return (this[HEADERS] ??=
      simpleHeadersOf(this.rawHeaders) ?? Reflect.get(IncomingMessage.prototype, 'headers', this));
  },
  set(this: QuickRequest, headers: IncomingHttpHeaders) {
    this[HEADERS] = headers;
  },
});
