import { availableParallelism } from 'node:os';
import * as argon2 from '@node-rs/argon2';
import * as bcrypt from '@node-rs/bcrypt';
import type { PasswordVerifier } from '../../application/ports/user-source.js';
import { parsePasswordHash } from '../../domain/password-hash.js';
import { FairQueue } from './fair-queue.js';

/** OWASP's first choice of Argon2id parameters: 19 MiB, two passes, one lane. */
const ARGON2ID = { memoryCost: 19_456, timeCost: 2, parallelism: 1 };
/** Leaves one of libuv's four threads for files and DNS. */
const CONCURRENCY = Math.min(3, availableParallelism());
const MAX_QUEUED = 2000;

export function hashPassword(password: string): Promise<string> {
  return argon2.hash(password, ARGON2ID);
}

/** Checks passwords off the event loop, a few at a time, behind a bounded queue. */
export class PasswordHasher implements PasswordVerifier {
  private readonly queue: FairQueue;

  constructor(maxQueued: number = MAX_QUEUED) {
    this.queue = new FairQueue(CONCURRENCY, maxQueued);
  }

  verify(password: string, hash: string | undefined, network: string): Promise<boolean> {
    return this.queue.run(network, () => matches(password, hash));
  }
}

async function matches(password: string, text: string | undefined): Promise<boolean> {
  const parsed = parsePasswordHash(text ?? '');
  if (!parsed) return hashPassword(password).then(() => false);
  const check =
    parsed.algorithm === 'bcrypt' ? bcrypt.verify(password, parsed.hash) : argon2.verify(parsed.hash, password);
  return check.catch(() => false);
}
