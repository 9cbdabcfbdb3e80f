import { isUtf8 } from 'node:buffer';

/** Why a payload is refused: it has no bytes, is not JSON, or holds something other than UTF-8 strings. */
export type PayloadFault = 'empty' | 'broken-json' | 'not-strings';

const HIGH_SURROGATE = /[\ud800-\udbff]/;

/**
 * Turns one client's payloads, each a JSON list of strings or one string, into a stream of UTF-8. A client may cut its
 * text between the two halves of a surrogate pair, as stompjs 2.x does, so a first half waits for the next payload.
 */
export class PayloadDecoder {
  private highSurrogate = '';

  /** A surrogate without a partner becomes U+FFFD, as it does when a browser sends it over a plain WebSocket. */
  decode(payload: Buffer): Buffer | PayloadFault {
    const messages = messagesIn(payload);
    if (!Array.isArray(messages)) return messages;
    const text = this.highSurrogate + messages.join('');
    const last = text.slice(-1);
    this.highSurrogate = HIGH_SURROGATE.test(last) ? last : '';
    return Buffer.from(text.slice(0, text.length - this.highSurrogate.length));
  }
}

function messagesIn(payload: Buffer): string[] | PayloadFault {
  if (payload.length === 0) return 'empty';
  try {
    const messages = [JSON.parse(payload.toString()) as unknown].flat();
    return isUtf8(payload) && messages.every((message) => typeof message === 'string') ? messages : 'not-strings';
  } catch {
    return 'broken-json';
  }
}
