import { IdlePace } from '../records/idle-pace.js';
import { sequenceOf, type Message, type MessageSlots } from './message-slots.js';

export interface ReaderListener {
  batch(sequence: number, messages: readonly Message[]): void;
  /** Batches were lost. Reading continues after the batch `newest`, which may be lower than before. */
  gap(newest: number): void;
  /** Returns true if nobody needs the messages promptly. */
  mayWait(): boolean;
}

const MIN_PAUSE_MS = 5;
const MAX_PAUSE_MS = 100;
const READ_AHEAD = 8;
const VERIFY_EVERY_MS = 2000;

/** Polls for new batches of messages. The pause between polls grows while there are none. */
export class MessageReader {
  private pauseMs = MIN_PAUSE_MS;
  private readonly idlePace = new IdlePace();
  private verifyAt = 0;
  /** Undefined while a poll is running. */
  private timer: NodeJS.Timeout | undefined;
  private isStopped = false;

  constructor(
    private readonly slots: MessageSlots,
    /** The number of the last batch that has been read. */
    private position: number,
    private readonly listener: ReaderListener,
  ) {
    this.schedule(this.pauseMs);
  }

  /** Polls soon, because there is a new batch. */
  wake(): void {
    this.pauseMs = 0;
    if (this.timer) this.schedule(0);
  }

  stop(): void {
    this.isStopped = true;
    clearTimeout(this.timer);
  }

  private schedule(ms: number): void {
    clearTimeout(this.timer);
    if (!this.isStopped) this.timer = setTimeout(() => void this.run(), ms).unref();
  }

  private async run(): Promise<void> {
    // The timer keeps running while polls are skipped, so that a listener that can no longer wait is noticed at once.
    if (this.pauseMs === MAX_PAUSE_MS && this.listener.mayWait() && !this.idlePace.takeTurn()) {
      this.schedule(MAX_PAUSE_MS);
      return;
    }
    this.timer = undefined;
    const count = this.pauseMs <= MIN_PAUSE_MS ? READ_AHEAD : 1;
    this.pauseMs = Math.min(MAX_PAUSE_MS, Math.max(MIN_PAUSE_MS, this.pauseMs * 2));
    // A failed poll loses nothing, because the next one starts at the same position.
    const found = await this.poll(count).catch(() => 0);
    if (found > 0) this.pauseMs = Math.min(this.pauseMs, found === count ? 0 : MIN_PAUSE_MS);
    this.schedule(this.pauseMs);
  }

  /** Reads up to `count` batches, and returns how many there were. */
  private async poll(count: number): Promise<number> {
    const from = this.position;
    if (performance.now() >= this.verifyAt) {
      // A store that was emptied, or restored from a backup, is at an earlier position.
      if (sequenceOf(await this.slots.read(from)) !== from) return this.skipToNewest();
      this.verifyAt = performance.now() + VERIFY_EVERY_MS;
    }
    const rows = await Promise.all(Array.from({ length: count }, (_, index) => this.slots.read(from + 1 + index)));
    for (const row of rows) {
      if (this.isStopped || sequenceOf(row) <= this.position) break;
      if (sequenceOf(row) > this.position + 1 || !row.value?.content) return this.skipToNewest();
      this.listener.batch(++this.position, row.value.content.messages);
    }
    return this.position - from;
  }

  private async skipToNewest(): Promise<0> {
    this.position = await this.slots.findNewest();
    if (!this.isStopped) this.listener.gap(this.position);
    return 0;
  }
}
