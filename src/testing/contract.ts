import { setTimeout as pause } from 'node:timers/promises';

/** The `it` or `test` function of any runner. */
export type RegisterTest = (name: string, run: () => Promise<void>) => unknown;

/** Gives the adapters under test, with nothing stored in them. It is called once for each test. */
export type Open<Subject> = () => (Subject & Closable) | Promise<Subject & Closable>;

/** Registers one test for each of a port's guarantees. */
export type Contract<Subject> = (it: RegisterTest, open: Open<Subject>) => void;

export type Cases<Subject> = Record<string, (subject: Subject) => Promise<void>>;

interface Closable {
  close?(): unknown;
}

const PATIENCE_MS = 20_000;

export function contract<Subject>(cases: Cases<Subject>): Contract<Subject> {
  return (it, open) => {
    for (const [name, check] of Object.entries(cases)) {
      it(name, async () => {
        const subject = await open();
        try {
          await check(subject);
        } finally {
          await subject.close?.();
        }
      });
    }
  };
}

export async function eventually(holds: () => boolean | Promise<boolean>): Promise<void> {
  const giveUpAt = performance.now() + PATIENCE_MS;
  while (!(await holds())) {
    if (performance.now() > giveUpAt) throw new Error(`This never came true: ${holds.toString()}`);
    await pause(5);
  }
}

export function atOnce<Result>(count: number, work: (index: number) => Promise<Result>): Promise<Result[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => work(index)));
}
