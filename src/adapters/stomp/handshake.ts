import type { IncomingMessage } from 'node:http';
import type { Caller } from '../../application/caller.js';
import { SessiondError } from '../../application/errors.js';
import { NotSignedIn, refusal } from '../../application/identify.js';
import type { JwtVerifier } from '../../application/ports/jwt-verifier.js';
import type { ResumeSession } from '../../application/resume-session.js';
import type { Proof } from '../../application/sockets/authenticate-socket.js';
import { sha256 } from '../../application/tokens.js';
import type { Client, Session } from '../../domain/session.js';

/** How the HTTP routes read a request, so that sockets read it alike. */
export interface Gate {
  callerOf(request: IncomingMessage): Caller;
  isForeign(request: IncomingMessage): boolean;
  cookieFor(request: IncomingMessage, token: string, session: Session): string;
}

/** What the HTTP request that opened a socket has established. */
export interface Opening {
  readonly client: Client;
  /** It counts unless CONNECT brings a proof of its own. An error says why there is none. */
  readonly proof: Proof | SessiondError;
}

export interface Accepted {
  readonly opening: Opening;
  readonly setCookie: string | undefined;
  /** Whether a later request of a SockJS session comes from the one who opened it. */
  readonly isSameCaller: (request: IncomingMessage) => boolean | Promise<boolean>;
  /** The weaker test that is left once a logout has cleared the cookie: the same address and browser will do. */
  readonly isSameClient: (request: IncomingMessage) => boolean;
}

const NO_CREDENTIALS = new NotSignedIn({
  ...refusal('NOT_FOUND'),
  message: 'A socket needs the session cookie, a session token, a ticket or a JWT',
});
const FOREIGN_COOKIE = new SessiondError(
  'CROSS_SITE',
  'The cookie does not count from an origin outside server.allowed-origins',
);

export class Handshake {
  constructor(
    private readonly gate: Gate,
    private readonly resume: ResumeSession,
    private readonly jwts: JwtVerifier,
  ) {}

  /** Rejects only for a JWT on the URL. Any other fault waits for CONNECT, where a browser can read the answer. */
  async run(request: IncomingMessage, query: URLSearchParams): Promise<Accepted> {
    const [jwt, ticket] = [query.get('token'), query.get('ticket')];
    if (jwt) await this.jwts.verify(jwt);
    const caller = this.gate.callerOf(request);
    const isForeign = this.gate.isForeign(request);
    const { proof: ambient, setCookie } = await this.sessionOf(request, caller, isForeign);
    const proof: Opening['proof'] = jwt ? { kind: 'jwt', jwt } : ticket ? { kind: 'ticket', ticket } : ambient;

    const sessionId = !(proof instanceof Error) && proof.kind === 'session' ? proof.sessionId : undefined;
    let known = caller;
    const hasTurnedForeign = (later: IncomingMessage): boolean => !isForeign && this.gate.isForeign(later);
    const isSameCaller = (later: IncomingMessage): boolean | Promise<boolean> => {
      if (hasTurnedForeign(later)) return false;
      const next = this.gate.callerOf(later);
      // Credentials that came in CONNECT are not repeated, which leaves only the address and the browser to go by.
      if (sessionId === undefined) return hasSameClient(next, known);
      if (hasSameTokens(next, known) && hasSameClient(next, known)) return true;
      return this.resume.run(next, 'look').then(async (resumed) => {
        if (resumed.ok && resumed.session.id === sessionId) {
          known = next;
          return true;
        }
        // A logout may clear the cookie before this node has heard of it.
        return hasSameClient(next, known) && !(await this.resume.byId(sessionId, undefined, 'look', next.budget)).ok;
      });
    };
    const isSameClient = (later: IncomingMessage): boolean => {
      const next = this.gate.callerOf(later);
      return (
        !hasTurnedForeign(later) &&
        (hasSameClient(next, known) || (sessionId !== undefined && hasSameTokens(next, known)))
      );
    };
    return { opening: { client: caller.client, proof }, setCookie, isSameCaller, isSameClient };
  }

  private async sessionOf(
    request: IncomingMessage,
    caller: Caller,
    isForeign: boolean,
  ): Promise<{ proof: Opening['proof']; setCookie?: string }> {
    if (caller.tokens.length === 0) return { proof: NO_CREDENTIALS };
    // Browsers attach cookies to any page's socket, and no CORS rule protects what comes back.
    if (caller.via === 'cookie' && isForeign) return { proof: FOREIGN_COOKIE };
    try {
      const resumed = await this.resume.run(caller, 'connect');
      if (!resumed.ok) return { proof: new NotSignedIn(resumed) };
      const { session, credential, reissue } = resumed;
      const setCookie = reissue ? this.gate.cookieFor(request, credential.token, session) : undefined;
      return { proof: { kind: 'session', sessionId: session.id }, setCookie };
    } catch (error) {
      if (error instanceof SessiondError) return { proof: error };
      throw error;
    }
  }
}

function hasSameClient({ client: one }: Caller, { client: other }: Caller): boolean {
  return one.ipAddress === other.ipAddress && one.userAgent === other.userAgent;
}

/** Digests are compared, so that the time taken says nothing of a secret. */
function hasSameTokens(one: Caller, other: Caller): boolean {
  return sha256(one.tokens.join('\n')) === sha256(other.tokens.join('\n'));
}
