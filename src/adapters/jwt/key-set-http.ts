// Builds the HTTP request for a JSON Web Key Set and reads the response. Error messages never include the URL.
import { unescape } from 'node:querystring';
import type { JSONWebKeySet, JWK } from 'jose';
import { readBody } from '../../application/read-body.js';
import { isNestedTooDeep } from '../../domain/values/json-depth.js';

export const KEY_SET_TIMEOUT_MS = 5000;
const MAX_KEY_SET_BYTES = 1024 * 1024;

/** Moves any credentials in the URL to an Authorization header, because `fetch` rejects such URLs. */
export function keySetRequest(jwksUrl: string): { url: URL; headers: Record<string, string> } {
  const url = new URL(jwksUrl);
  const headers: Record<string, string> = {
    accept: 'application/json, application/jwk-set+json',
    'user-agent': 'sessiond',
  };
  if (url.username !== '' || url.password !== '') {
    headers.authorization = `Basic ${Buffer.from(unescape(`${url.username}:${url.password}`)).toString('base64')}`;
    url.username = url.password = '';
  }
  return { url, headers };
}

/** Parses the response. If it is not a key set, rejects with an error that describes what was received. */
export async function readKeySet(status: number, body: AsyncIterable<Uint8Array> | null): Promise<JSONWebKeySet> {
  if (status >= 300 && status < 400) throw new Error(`it answered with a redirect (${status}), which is not followed`);
  if (status !== 200) throw new Error(`it answered with the status ${status}`);
  const text = new TextDecoder().decode(await readBody(body, MAX_KEY_SET_BYTES));
  if (text.trimStart().startsWith('<')) throw new Error('it answered with HTML or XML, not with a key set');

  const { keys, jwks_uri: jwksUri } = parse(text) ?? {};
  if (Array.isArray(keys) && keys.every((key) => typeof key === 'object' && key !== null && !Array.isArray(key))) {
    return { keys: keys as JWK[] };
  }
  if (typeof jwksUri === 'string') {
    throw new Error(
      `it is the issuer's discovery document, whose jwks_uri is ${JSON.stringify(jwksUri.slice(0, 200))}`,
    );
  }
  throw new Error('it did not answer with a key set, which is a JSON object with a list named "keys"');
}

function parse(text: string): Readonly<Record<string, unknown>> | null {
  try {
    return isNestedTooDeep(text) ? null : (JSON.parse(text) as Record<string, unknown> | null);
  } catch {
    return null;
  }
}
