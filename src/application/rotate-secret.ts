import { confirmed, rotated, rotationStep, type RotationPolicy, type RotationStep } from '../domain/rotation.js';
import { generationOf, type Secrets } from '../domain/secrets.js';
import type { Caller } from './caller.js';
import { refusal, refusalOf, type Held, type Refused } from './identify.js';
import type { SessionStore } from './ports/session-store.js';
import { randomSecret, successorOf, type Credential } from './tokens.js';

/** Replaces a session's secret from time to time, so that a copied token gives itself away. */
export class RotateSecret {
  constructor(
    private readonly store: SessionStore,
    private readonly policy: RotationPolicy,
  ) {}

  stepFor({ session, generation }: Held): RotationStep {
    return generation === 'forwarded' ? 'none' : rotationStep(session, generation, this.policy);
  }

  /** What the client should hold, which is not what it presented if it has missed a rotation. */
  newestCredential({ session, credential, generation }: Held): Credential {
    return generation === 'previous' ? successorOf(credential, session.secrets.rotation?.salt ?? '') : credential;
  }

  /** The result has the credential that the client should hold from now on. */
  async take(step: RotationStep, held: Held, caller: Caller): Promise<Held | Refused> {
    const { session, credential } = held;
    switch (step) {
      case 'none':
        return held;
      case 'catch-up':
        return { ...held, credential: this.newestCredential(held) };
      case 'confirm':
        return this.swap(held, confirmed(session.secrets, session.asOf), caller);
      case 'rotate': {
        const salt = randomSecret().slice(0, 22);
        return this.swap(
          held,
          rotated(session.secrets, successorOf(credential, salt).secretHash, salt, session.asOf),
          caller,
        );
      }
      case 'theft':
        await this.store.end(session.id, { code: 'TOKEN_REUSE', client: caller.client }, caller.budget);
        return refusal('TOKEN_REUSE', session.id);
    }
  }

  /** Of parallel requests only one makes its change, and all of them hand out the secret that it chose. */
  private async swap(held: Held, secrets: Secrets, caller: Caller): Promise<Held | Refused> {
    const { id, secrets: from } = held.session;
    const found = await this.store.touch(
      id,
      { use: false, refresh: false, secrets: { from, to: secrets } },
      caller.budget,
    );
    if (found.state !== 'live') return refusalOf(found, id);
    const isBehind = generationOf(found.session.secrets, held.credential.secretHash) === 'previous';
    const now = { ...held, session: found.session };
    return isBehind ? this.take('catch-up', { ...now, generation: 'previous' }, caller) : now;
  }
}
