import type { BusMessage } from '../../../application/ports/storage/message-bus.js';
import { normalizeHeaderName, SERVER_HEADERS } from '../../../domain/messaging/headers.js';
import { Packet } from '../transport/socket-transport.js';
import { encodeBody, encodeHeaders } from './encoder.js';
import type { Frame, Version } from './frame.js';

/**
 * Headers that subscribers never get from a sender. They are set by the server, concern only the sender's socket, or
 * hold credentials.
 */
const NOT_FORWARDED = new Set([
  ...SERVER_HEADERS,
  'receipt',
  'transaction',
  'authorization',
  'x-auth-token',
  'cookie',
  'login',
  'passcode',
]);

export function toBusMessage({ headers, body }: Frame, tokenHeader: string): BusMessage {
  const isForwarded = (name: string): boolean => !NOT_FORWARDED.has(name) && name !== tokenHeader;
  return { headers: [...headers].filter(([name]) => isForwarded(normalizeHeaderName(name))), body };
}

/** Caches the encodings of the message being delivered. One entry is enough, as its subscribers are served in turn. */
let current: { message: BusMessage; tails: Map<string, Buffer>; packets: Map<string, Packet> } | undefined;

/**
 * Returns a function that encodes one subscription's MESSAGE frames. Subscriptions whose frames would be identical
 * share one buffer.
 */
export function messageFramer(id: string, version: Version, isAcked: boolean): (message: BusMessage) => Packet {
  const head = `MESSAGE\n${encodeHeaders([['subscription', id]], version)}`;
  const hasAck = isAcked && version === '1.2';
  const style = `${version}${hasAck ? '+ack' : ''}`;
  const packetKey = style + head;

  return (message) => {
    if (current?.message !== message) current = { message, tails: new Map(), packets: new Map() };
    const { tails, packets } = current;
    let packet = packets.get(packetKey);
    if (!packet) {
      const tail = tails.get(style) ?? tailOf(message, version, hasAck);
      tails.set(style, tail);
      packets.set(packetKey, (packet = new Packet(Buffer.concat([Buffer.from(head), tail]))));
    }
    return packet;
  };
}

function tailOf({ headers, body }: BusMessage, version: Version, hasAck: boolean): Buffer {
  const ack = hasAck ? headers.find(([name]) => name === 'message-id')?.[1] : undefined;
  return Buffer.concat([Buffer.from(encodeHeaders([['ack', ack], ...headers], version)), encodeBody(body)]);
}
