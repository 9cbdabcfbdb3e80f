const [FINAL_TEXT, FINAL_BINARY] = [0x81, 0x82];
const [TWO_BYTE_LENGTH, EIGHT_BYTE_LENGTH] = [126, 127];

/** Encodes a whole WebSocket message from a server (RFC 6455, section 5.2). It is the same for every client. */
export function webSocketFrame(payload: Buffer, isText: boolean): Buffer {
  const { length } = payload;
  const lengthBytes = length < TWO_BYTE_LENGTH ? 0 : length <= 0xffff ? 2 : 8;
  const frame = Buffer.allocUnsafe(2 + lengthBytes + length);
  frame[0] = isText ? FINAL_TEXT : FINAL_BINARY;
  frame[1] = lengthBytes === 0 ? length : lengthBytes === 2 ? TWO_BYTE_LENGTH : EIGHT_BYTE_LENGTH;
  if (lengthBytes === 2) frame.writeUInt16BE(length, 2);
  if (lengthBytes === 8) frame.writeBigUInt64BE(BigInt(length), 2);
  payload.copy(frame, 2 + lengthBytes);
  return frame;
}
