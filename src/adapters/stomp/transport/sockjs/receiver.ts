import type { ServerResponse } from 'node:http';

interface Style {
  readonly contentType: string;
  /** Padding that is sent first. Some browsers and proxies hold a response back until this much has arrived. */
  readonly prelude: string;
  readonly isStreaming: boolean;
  wrap(frame: string): string;
}

const asLine = (frame: string): string => `${frame}\n`;
const SCRIPT = 'application/javascript; charset=UTF-8';

const STYLES = {
  xhr: { contentType: SCRIPT, prelude: '', isStreaming: false, wrap: asLine },
  xhr_streaming: { contentType: SCRIPT, prelude: asLine('h'.repeat(2048)), isStreaming: true, wrap: asLine },
  eventsource: {
    contentType: 'text/event-stream',
    prelude: '\r\n',
    isStreaming: true,
    // Escape `%`, because the client passes each event through decodeURI.
    wrap: (frame) => `data: ${frame.replaceAll('%', '%25')}\r\n\r\n`,
  },
} satisfies Record<string, Style>;

export type ReceivingTransport = keyof typeof STYLES;

/** One HTTP response that carries frames to a SockJS client. */
export class Receiver {
  private readonly style: Style;
  private bytesLeft: number;

  constructor(
    readonly response: ServerResponse,
    transport: ReceivingTransport,
    streamLimitBytes: number,
  ) {
    this.style = STYLES[transport];
    this.bytesLeft = this.style.isStreaming ? streamLimitBytes : 0;
    response.setHeader('Content-Type', this.style.contentType).setHeader('X-Accel-Buffering', 'no');
    if (this.style.isStreaming) response.write(this.style.prelude);
  }

  get isOpen(): boolean {
    return !this.response.writableEnded && !this.response.destroyed;
  }

  /** A browser keeps a whole response in memory, so a stream ends at its size limit and the client opens a new one. */
  send(frame: string, isLast = false): void {
    const text = this.style.wrap(frame);
    this.bytesLeft -= Buffer.byteLength(text);
    if (isLast || this.bytesLeft <= 0) this.response.end(text);
    else this.response.write(text);
  }
}
