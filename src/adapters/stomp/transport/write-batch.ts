// Combines a socket's frames into few writes, because a system call costs far more than the bytes that it carries.

/** A socket that has collected this much is written to at once. */
const MAX_BATCH_BYTES = 16_384;
/** So is every socket that gets a frame while all batches together hold this much. */
const MAX_TOTAL_BYTES = 8 * 1024 * 1024;
/** On a quiet node, this many frames are written at once, so that a small fan-out has no delay. */
const IMMEDIATE_WRITES = 512;
/**
 * The least number of waiting sockets that are written to in one turn of the event loop. The rest wait, so that
 * the node keeps serving requests during a large fan-out, and the next messages can join their batches.
 */
const WRITES_PER_TURN = 32;

/** The batches that have frames, oldest first, from `next` on. One that was flushed early stays in the list. */
let waiting: WriteBatch[] = [];
let next = 0;
let immediateWrites = 0;
let totalBytes = 0;
let pausedAt = 0;
/** The subscribers of one destination usually have the same frames waiting, and then share one buffer. */
let last: { readonly frames: readonly Buffer[]; readonly bytes: Buffer } | undefined;

/** The frames that wait to be written to one socket. */
export class WriteBatch {
  private frames: Buffer[] | undefined;
  private byteCount = 0;

  constructor(private readonly target: { write(bytes: Buffer): void }) {}

  add(frame: Buffer): void {
    if (immediateWrites < IMMEDIATE_WRITES) {
      if (immediateWrites++ === 0) setImmediate(writeSome);
      if (immediateWrites === IMMEDIATE_WRITES) pausedAt = performance.now();
      return this.target.write(frame);
    }
    if (this.frames) this.frames.push(frame);
    else {
      this.frames = [frame];
      waiting.push(this);
    }
    this.byteCount += frame.length;
    totalBytes += frame.length;
    if (this.byteCount >= MAX_BATCH_BYTES || totalBytes >= MAX_TOTAL_BYTES) this.flush();
  }

  flush(): void {
    const { frames } = this;
    if (!frames) return;
    this.frames = undefined;
    totalBytes -= this.byteCount;
    this.byteCount = 0;
    this.target.write(join(frames));
  }
}

/** Frames are written at once again only when no batch waits, so that none overtakes an earlier one. */
function writeSome(): void {
  // Writing goes on for half as long as the rest of the turn took, so that a busy node does not starve its sockets.
  const until = performance.now() + (performance.now() - pausedAt) / 2;
  do {
    const end = Math.min(waiting.length, next + WRITES_PER_TURN);
    while (next < end) waiting[next++]?.flush();
    pausedAt = performance.now();
  } while (next < waiting.length && pausedAt < until);
  if (next * 2 >= waiting.length) [waiting, next] = [waiting.slice(next), 0];
  if (waiting.length > 0) setImmediate(writeSome);
  else [immediateWrites, last] = [0, undefined];
}

function join(frames: readonly Buffer[]): Buffer {
  if (frames.length === 1 && frames[0]) return frames[0];
  if (last?.frames.length !== frames.length || !last.frames.every((frame, index) => frame === frames[index]))
    last = { frames, bytes: Buffer.concat(frames) };
  return last.bytes;
}
