/** An expiry must be audited within five seconds, which has to cover this pause and the lease of a dead relay. */
const IDLE_PAUSE_MS = 1500;

/** Spaces out a poll that is not expected to find anything. */
export class IdlePace {
  private nextAt = 0;

  /** Returns true if it is time to poll, and then starts the next pause. */
  takeTurn(): boolean {
    if (performance.now() < this.nextAt) return false;
    this.nextAt = performance.now() + IDLE_PAUSE_MS;
    return true;
  }

  /** Ends the current pause. */
  wake(): void {
    this.nextAt = 0;
  }
}
