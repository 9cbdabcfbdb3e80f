// Combines a socket's frames into few writes, because a system call costs far more than the bytes that it carries.

/** A socket that has collected this much is written to at once. */
const MAX_BATCH_BYTES = 16_384;
/**
 * How many sockets are written to in one turn of the event loop. During a large fan-out the node therefore keeps
 * serving requests, and the next messages join the batches that are still waiting.
 */
const WRITES_PER_TURN = 32;

const waiting = new Set<WriteBatch>();
let isScheduled = false;
/** The subscribers of one destination usually have the same frames waiting, and then share one buffer. */
let last: { readonly frames: readonly Buffer[]; readonly bytes: Buffer } | undefined;

/** The frames that wait to be written to one socket. */
export class WriteBatch {
  private frames: Buffer[] = [];
  private byteCount = 0;

  constructor(private readonly target: { write(bytes: Buffer): void }) {}

  add(frame: Buffer): void {
    this.byteCount += frame.length;
    if (this.frames.push(frame) === 1) waiting.add(this);
    if (this.byteCount >= MAX_BATCH_BYTES) return this.flush();
    if (!isScheduled) setImmediate(writeSome);
    isScheduled = true;
  }

  flush(): void {
    if (!waiting.delete(this)) return;
    const { frames } = this;
    this.frames = [];
    this.byteCount = 0;
    this.target.write(join(frames));
  }
}

function writeSome(): void {
  let count = 0;
  for (const batch of waiting) {
    batch.flush();
    if (++count === WRITES_PER_TURN) break;
  }
  isScheduled = waiting.size > 0;
  if (isScheduled) setImmediate(writeSome);
  else last = undefined;
}

function join(frames: readonly Buffer[]): Buffer {
  if (frames.length === 1 && frames[0]) return frames[0];
  if (last?.frames.length !== frames.length || !last.frames.every((frame, index) => frame === frames[index]))
    last = { frames, bytes: Buffer.concat(frames) };
  return last.bytes;
}
