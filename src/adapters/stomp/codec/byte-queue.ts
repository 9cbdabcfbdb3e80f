import { NO_BYTES } from './frame.js';

/** Bytes that wait to be read. However finely they are split, each is copied and searched a bounded number of times. */
export class ByteQueue {
  private buffer: Buffer = NO_BYTES;
  private start = 0;
  private end = 0;
  /** How many bytes `find` has already been through. */
  private searched = 0;

  get length(): number {
    return this.end - this.start;
  }

  push(chunk: Buffer): void {
    if (this.length === 0) {
      [this.buffer, this.start, this.end] = [chunk, 0, chunk.length];
      return;
    }
    if (this.end + chunk.length > this.buffer.length) {
      const larger = Buffer.allocUnsafe(2 * this.length + chunk.length);
      this.end = this.buffer.copy(larger, 0, this.start, this.end);
      [this.buffer, this.start] = [larger, 0];
    }
    this.end += chunk.copy(this.buffer, this.end);
  }

  /** The position of the first of either byte, or -1. Until the next `take`, it must be asked for the same ones. */
  find(one: number, other: number): number {
    for (; this.searched < this.length; this.searched++) {
      const byte = this.buffer[this.start + this.searched];
      if (byte === one || byte === other) return this.searched;
    }
    return -1;
  }

  /** Drops a leading run of either byte. */
  skip(one: number, other: number): void {
    let at = this.start;
    while (at < this.end && (this.buffer[at] === one || this.buffer[at] === other)) at++;
    if (at > this.start) this.take(at - this.start);
  }

  /** A view, which keeps the whole buffer alive. */
  take(count: number): Buffer {
    const bytes = this.buffer.subarray(this.start, (this.start += count));
    this.searched = 0;
    if (this.length === 0) [this.buffer, this.start, this.end] = [NO_BYTES, 0, 0];
    return bytes;
  }
}
