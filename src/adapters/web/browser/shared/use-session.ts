import { useEffect, useRef, useState } from 'preact/hooks';
import type { AccountListBody, CurrentSessionBody } from '../../../../application/response-bodies.js';
import { ApiError, credentials, get } from './api.js';
import { alias } from './config.js';
import { useLoaded, type Loaded } from './use-loaded.js';

export interface Session extends CurrentSessionBody {
  /** When the session ends, by this browser's wall clock, which keeps running while the machine sleeps. */
  readonly endsAt: number;
}

/** `data` is null for a visitor who is not signed in. */
export interface SessionStatus extends Loaded<Session | null> {
  /** The code that says why the session ended. It stays set until the next sign-in. */
  readonly ended: string | undefined;
  readonly end: (code: string) => void;
  readonly signedIn: () => void;
}

/** How long a login's token may take to reach the browser, after the session that it replaces has ended. */
const NEW_TOKEN_WAIT_MS = 1500;

/**
 * Checks the account list instead of requesting the session. For every visitor without a session, that request would
 * cause a 401 and a logged failure.
 */
export async function mayHaveSession(): Promise<boolean> {
  if (credentials.sessionToken()) return true;
  return (await get<AccountListBody>('sessions/accounts')).accounts.some((account) => account.alias === alias);
}

/** Polls this tab's session. Polling does not count as use, so it does not extend the session. */
export function useSession(everyMs: number): SessionStatus {
  const [ended, setEnded] = useState<string>();
  const known = useRef<Session | undefined>(undefined);
  const awaitsNewToken = useRef(false);

  const load = async (path: string): Promise<Session | null> => {
    if (ended !== undefined || (!known.current && !(await mayHaveSession()))) return null;
    try {
      const current = await get<CurrentSessionBody>(path);
      return (known.current = { ...current, endsAt: Date.now() + current.remainingTime * 1000 });
    } catch (error) {
      if (awaitsNewToken.current && known.current && error instanceof ApiError && error.status === 401)
        return known.current;
      throw error;
    }
  };
  const loaded = useLoaded('sessions/current?touch=false', ended === undefined ? everyMs : undefined, load);

  const showEnd = (code: string): void => {
    // The cookie expires together with the session. Without the cookie, the server can only report NOT_FOUND.
    const hasRunOut = code === 'NOT_FOUND' && Date.now() >= (known.current?.endsAt ?? Infinity) - 2000;
    known.current = undefined;
    setEnded((first) => (first === undefined || first === 'NOT_FOUND' ? (hasRunOut ? 'TIMEOUT' : code) : first));
  };
  // Signing in again, in this tab or another, replaces the session. The page then goes on with the new one.
  const followReplacement = async (): Promise<void> => {
    awaitsNewToken.current = true;
    await new Promise((resolve) => setTimeout(resolve, NEW_TOKEN_WAIT_MS));
    const hasSession = await mayHaveSession().catch(() => true);
    awaitsNewToken.current = false;
    if (hasSession) loaded.reload();
    else if (known.current) showEnd('REPLACED');
  };
  const end = (code: string): void => {
    // Until the new token arrives, the server may also report the old one as unknown.
    if (awaitsNewToken.current && (code === 'REPLACED' || code === 'NOT_FOUND')) return;
    if (code === 'REPLACED' && known.current) void followReplacement();
    else showEnd(code);
  };
  credentials.onRefused = ({ code }) => end(code);
  credentials.onForbidden = loaded.reload;

  const endsAt = loaded.data?.endsAt;
  useEffect(() => {
    const leftMs = (endsAt ?? Infinity) - Date.now();
    const timer = leftMs < everyMs ? setTimeout(loaded.reload, Math.max(leftMs, 250)) : undefined;
    return () => clearTimeout(timer);
  }, [endsAt]);

  const signedIn = (): void => {
    setEnded(undefined);
    loaded.reload();
  };
  return { ...loaded, ...(ended !== undefined && { data: null, error: undefined }), ended, end, signedIn };
}
