import { explain, providerUnavailable } from './provider-errors.js';

const PROVIDER_TIMEOUT_MS = 5000;
const MAX_RESPONSE_BYTES = 1024 * 1024;

/** Fetches and reads a whole response. Rejects with USERS_UNAVAILABLE if it is late, too large or a server error. */
export async function providerFetch(url: string, options: object): Promise<Response> {
  const { origin, pathname } = new URL(url);
  const signal = AbortSignal.timeout(PROVIDER_TIMEOUT_MS);
  try {
    const { status, headers, body } = await fetch(url, { ...options, signal, redirect: 'manual' });
    const bytes = await read(body);
    if (status >= 500 || status === 429) throw new Error(`it answered with the status ${status}`);
    return new Response(bytes.length > 0 ? bytes : null, { status, headers });
  } catch (error) {
    throw providerUnavailable(`${origin}${pathname}: ${signal.aborted ? 'it did not answer in time' : explain(error)}`);
  }
}

async function read(body: AsyncIterable<Uint8Array> | null): Promise<Buffer<ArrayBuffer>> {
  const chunks: Uint8Array[] = [];
  let length = 0;
  for await (const chunk of body ?? []) {
    length += chunk.length;
    if (length > MAX_RESPONSE_BYTES) throw new Error(`its answer is larger than ${MAX_RESPONSE_BYTES / 1024} KiB`);
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}
