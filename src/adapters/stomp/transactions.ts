import { ProtocolError } from './codec/frame.js';

const MAX_OPEN = 10;

/** One socket's open transactions. Their size counts toward its buffer. */
export class Transactions<Step> {
  bytes = 0;
  private readonly open = new Map<string, { steps: Step[]; bytes: number }>();

  begin(id: string): void {
    if (this.open.has(id)) throw new ProtocolError('That transaction has already begun');
    if (this.open.size >= MAX_OPEN) throw new ProtocolError(`At most ${MAX_OPEN} transactions may be open`);
    this.open.set(id, { steps: [], bytes: 0 });
  }

  add(id: string, step: Step, bytes: number): void {
    const transaction = this.find(id);
    transaction.steps.push(step);
    transaction.bytes += bytes;
    this.bytes += bytes;
  }

  end(id: string): Step[] {
    const { steps, bytes } = this.find(id);
    this.open.delete(id);
    this.bytes -= bytes;
    return steps;
  }

  private find(id: string): { steps: Step[]; bytes: number } {
    const transaction = this.open.get(id);
    if (!transaction) throw new ProtocolError('That transaction has not begun');
    return transaction;
  }
}
