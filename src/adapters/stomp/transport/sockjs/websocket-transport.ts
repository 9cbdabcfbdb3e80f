import { ProtocolError } from '../../codec/frame.js';
import { CLOSE, type Packet, type TransportListener } from '../socket-transport.js';
import { WebSocketTransport } from '../websocket-transport.js';
import { closeFrame } from './framing.js';
import { PayloadDecoder } from './payload-decoder.js';

/** SockJS over a WebSocket. SockJS carries only text, so a message with a binary body is dropped. */
export class SockJsWebSocketTransport extends WebSocketTransport {
  private readonly decoder = new PayloadDecoder();

  override listen(listener: TransportListener): void {
    super.listen(listener);
    this.socket.send('o');
  }

  override send(packet: Packet): boolean {
    if (packet.isText) this.batch.add(packet.sockJsFrame);
    return true;
  }

  override close(code: number, reason: string): void {
    this.batch.flush();
    if (this.isOpen()) this.socket.send(closeFrame(code, reason));
    super.close(code, reason);
  }

  protected override receive(payload: Buffer, listener: TransportListener): void {
    if (payload.length === 0 || !this.isOpen()) return;
    const bytes = this.decoder.decode(payload);
    if (typeof bytes === 'string') this.refuse(listener);
    else if (bytes.length > 0) listener.received(bytes);
  }

  /** The protocol allows no further SockJS frame after a broken one, so the WebSocket's close has the reason. */
  private refuse(listener: TransportListener): void {
    const error = new ProtocolError('A SockJS message must be a JSON list of strings');
    super.close(CLOSE.protocolError, error.message);
    listener.fail(error);
  }
}
