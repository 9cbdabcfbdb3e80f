import { messageFor, type RefusalCode } from '../domain/ending.js';
import { isHolder } from '../domain/secrets.js';
import type { Session } from '../domain/session.js';
import type { Budget } from './budget.js';
import type { Caller } from './caller.js';
import { SessiondError } from './errors.js';
import type { SessionStore } from './ports/session-store.js';
import type { Credential, Tokens } from './tokens.js';

export interface Held {
  readonly ok: true;
  readonly session: Session;
  readonly credential: Credential;
}

export interface Refused {
  readonly ok: false;
  readonly code: RefusalCode;
  readonly message: string;
  /** Known only to the holder of the right secret. */
  readonly sessionId?: string;
}

export function refusal(code: RefusalCode, sessionId?: string): Refused {
  return { ok: false, code, message: messageFor(code), sessionId };
}

/** The caller has no usable session, whatever the code means elsewhere. */
export class NotSignedIn extends SessiondError {
  declare readonly code: RefusalCode;

  constructor({ code, message }: Refused) {
    super(code, message);
  }
}

const NOT_FOUND = refusal('NOT_FOUND');
const BARE_ID: Refused = {
  ...NOT_FOUND,
  message: 'A session ID alone is not a token. Send the whole token, or set session.token-format to id-only.',
};

/** Finds the session that a token stands for. It changes nothing, and does not ask who is holding the token. */
export class Identify {
  constructor(
    private readonly store: SessionStore,
    private readonly tokens: Tokens,
  ) {}

  /** Of several tokens, a signed-in one beats an anonymous one, and that beats a dead one. */
  async caller({ tokens, budget }: Caller): Promise<Held | Refused> {
    let best: Held | Refused = NOT_FOUND;
    for (const token of tokens) {
      const found = await this.token(token, budget);
      if (found.ok && found.session.user) return found;
      if (!best.ok && (found.ok || best.sessionId === undefined)) best = found;
    }
    return best;
  }

  async token(token: string, budget: Budget): Promise<Held | Refused> {
    const credential = this.tokens.read(token);
    if (credential === undefined) return NOT_FOUND;
    if (credential === 'bare-id') return BARE_ID;

    // Session IDs are public, so a wrong secret must learn nothing and change nothing.
    const found = await this.store.find(credential.id, budget);
    if (found.state === 'live' && isHolder(found.session.secrets, credential.secretHash)) {
      return { ok: true, session: found.session, credential };
    }
    if (found.state === 'ended' && isHolder(found.secrets, credential.secretHash)) {
      return refusal(found.code, credential.id);
    }
    return NOT_FOUND;
  }
}
