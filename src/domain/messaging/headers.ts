/** The headers of a MESSAGE frame that neither a client nor an application may set. */
export const SERVER_HEADERS: readonly string[] = [
  'destination',
  'message-id',
  'subscription',
  'sender',
  'ack',
  'content-length',
];

export const MAX_HEADERS = 128;

/**
 * Returns the form of a name that filters compare. Clients trim names and some ignore case, so a variant such as
 * ` Sender` could otherwise pass as `sender`.
 */
export function normalizeHeaderName(name: string): string {
  return name.trim().toLowerCase();
}
