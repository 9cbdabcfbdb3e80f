import { readBody } from '../../application/read-body.js';
import { explain, providerUnavailable } from './provider-errors.js';

const PROVIDER_TIMEOUT_MS = 5000;
const MAX_RESPONSE_BYTES = 1024 * 1024;

/** Fetches and reads a whole response. Rejects with USERS_UNAVAILABLE if it is late, too large or a server error. */
export async function providerFetch(url: string, options: object): Promise<Response> {
  const { origin, pathname } = new URL(url);
  const signal = AbortSignal.timeout(PROVIDER_TIMEOUT_MS);
  try {
    const { status, headers, body } = await fetch(url, { ...options, signal, redirect: 'manual' });
    const bytes = await readBody(body, MAX_RESPONSE_BYTES);
    if (status >= 500 || status === 429) throw new Error(`it answered with the status ${status}`);
    return new Response(bytes.length > 0 ? bytes : null, { status, headers });
  } catch (error) {
    throw providerUnavailable(`${origin}${pathname}: ${signal.aborted ? 'it did not answer in time' : explain(error)}`);
  }
}
