import { isUtf8 } from 'node:buffer';
import { ByteQueue } from './byte-queue.js';
import { escapingOf, ProtocolError, type Frame, type Version } from './frame.js';

const [NUL, LF, CR] = [0, 10, 13];
const MAX_HEADERS = 128;
/** The four bytes at the place of a character whose two halves were each replaced with U+FFFD. */
const SPLIT_CHARACTER = Buffer.from('\ufffd\ufffd').subarray(0, 4);
const UNESCAPES = new Map([
  ['\\\\', '\\'],
  ['\\c', ':'],
  ['\\n', '\n'],
  ['\\r', '\r'],
]);

type State =
  | { readonly name: 'between-frames' }
  | {
      readonly name: 'headers';
      readonly command: string;
      readonly headers: Map<string, string>;
      readonly crlf: boolean;
    }
  | { readonly name: 'body'; readonly command: string; readonly headers: Frame['headers']; readonly length?: number };

const BETWEEN_FRAMES: State = { name: 'between-frames' };

/** Decodes bytes into frames. Each frame is decoded only when requested, so `version` can change between frames. */
export class FrameDecoder {
  version: Version = '1.2';
  private readonly bytes = new ByteQueue();
  private state = BETWEEN_FRAMES;
  /** How many bytes of the current frame have been consumed. */
  private frameBytes = 0;

  constructor(private readonly maxFrameBytes: number) {}

  get bufferedBytes(): number {
    return this.bytes.length;
  }

  push(chunk: Buffer): void {
    this.bytes.push(chunk);
  }

  /** Returns the next complete frame, if any, and skips heartbeats. The decoder is unusable after a ProtocolError. */
  next(): Frame | undefined {
    if (this.state === BETWEEN_FRAMES) this.bytes.skip(LF, CR);
    while (this.state.name !== 'body') {
      const line = this.readLine();
      if (line === undefined) return undefined;
      this.state = this.state.name === 'headers' ? this.afterHeader(this.state, line) : this.afterCommand(line);
    }
    const { command, headers, length = this.bytes.find(NUL, NUL) } = this.state;
    this.checkSize((length < 0 ? this.bytes.length : length) + 1);
    if (length < 0 || this.bytes.length <= length) return undefined;
    const body = Buffer.from(this.bytes.take(length));
    if (this.bytes.take(1)[0] !== NUL) throw overlongBodyError(body);
    [this.state, this.frameBytes] = [BETWEEN_FRAMES, 0];
    return { command, headers, body };
  }

  private readLine(): string | undefined {
    const length = this.bytes.find(LF, NUL);
    this.checkSize(length < 0 ? this.bytes.length : length + 1);
    if (length < 0) return undefined;
    const line = this.bytes.take(length + 1);
    this.frameBytes += line.length;
    if (line[length] === NUL) throw new ProtocolError('A frame ended before the blank line after its headers');
    if (!isUtf8(line)) throw new ProtocolError('A command or header is not UTF-8');
    return line.toString('utf8', 0, length);
  }

  private afterCommand(line: string): State {
    const command = /^[A-Z]{1,16}(?=\r?$)/.exec(line)?.[0];
    if (command === undefined) throw new ProtocolError('A frame must begin with a STOMP command');
    // Before STOMP 1.2, a carriage return is data, unless the client ends its lines with CRLF, as its command shows.
    return { name: 'headers', command, headers: new Map(), crlf: this.version === '1.2' || line !== command };
  }

  private afterHeader(state: State & { name: 'headers' }, line: string): State {
    const { command, headers, crlf } = state;
    if (line === '' || line === '\r') return { name: 'body', command, headers, length: contentLengthOf(headers) };
    const colon = line.indexOf(':');
    if (colon < 1) throw new ProtocolError('A header must have a name and a colon');
    const escaping = escapingOf(command, this.version);
    const name = unescape(line.slice(0, colon), escaping);
    const value = unescape(line.slice(colon + 1, crlf && line.endsWith('\r') ? -1 : undefined), escaping);
    if (!headers.has(name)) headers.set(name, value);
    if (headers.size > MAX_HEADERS) throw new ProtocolError(`A frame may have at most ${MAX_HEADERS} headers`);
    return state;
  }

  private checkSize(moreBytes: number): void {
    if (this.frameBytes + moreBytes <= this.maxFrameBytes) return;
    throw new ProtocolError(`A frame may have at most ${this.maxFrameBytes} bytes`, 'TOO_LARGE');
  }
}

/**
 * A client that cuts a frame inside a surrogate pair sends U+FFFD for each half, which makes the body two bytes too
 * long. The character is lost before it is sent, so the error can only name the remedy.
 */
function overlongBodyError(body: Buffer): ProtocolError {
  const hint = body.includes(SPLIT_CHARACTER)
    ? '. The client seems to have split the frame inside a character. In stompjs 2.x, raise maxWebSocketFrameSize'
    : '';
  return new ProtocolError(`The body is longer than its content-length${hint}`);
}

function contentLengthOf(headers: Frame['headers']): number | undefined {
  const text = headers.get('content-length')?.trim();
  if (text === undefined) return undefined;
  if (!/^\d+$/.test(text)) throw new ProtocolError('content-length must be a whole number');
  return Number(text);
}

function unescape(text: string, version: Version): string {
  if (version === '1.0') return text;
  return text.replace(/\\.?/gs, (escape) => {
    const char = version === '1.1' && escape === '\\r' ? undefined : UNESCAPES.get(escape);
    if (char === undefined) throw new ProtocolError(`A header has an escape that STOMP ${version} does not define`);
    return char;
  });
}
