import type { JSX } from 'preact';
import { ApiError } from '../shared/api.js';
import { urlOf } from '../shared/config.js';
import { endMessageFor } from '../shared/messages.js';
import { Notice, withFields } from '../shared/parts.js';
import { SignIn } from '../shared/sign-in.js';
import { useAction } from '../shared/use-action.js';
import type { SessionStatus } from '../shared/use-session.js';

/**
 * Checks the admin token. The cookie is omitted, so that only the token is tested. Only a 401 counts as a wrong token,
 * so that a store outage does not lock the operator out.
 */
async function checkToken(token: string): Promise<void> {
  const wrong = new ApiError('BAD_CREDENTIALS', 'The admin token is wrong');
  if (!/^[ -~]+$/.test(token)) throw wrong;
  const init = { headers: { Authorization: `Bearer ${token}` }, credentials: 'omit' } as const;
  const response = await fetch(urlOf('admin/sessions/stats'), init).catch(() => {
    throw new ApiError('UNREACHABLE', 'The server cannot be reached');
  });
  if (response.status === 401) throw wrong;
}

export function AdminSignIn({
  sessionStatus,
  isDemoted,
  onToken,
}: {
  sessionStatus: SessionStatus;
  isDemoted: boolean;
  onToken: (token: string) => void;
}): JSX.Element {
  const { data: session, ended, signedIn } = sessionStatus;
  const { isBusy, error, run } = useAction();
  const useToken = withFields(({ token = '' }) =>
    run(async () => {
      await checkToken(token.trim());
      signedIn();
      onToken(token.trim());
    }),
  );
  return (
    <div class="gate">
      <div class="card stack">
        <h1>Sign in as an administrator</h1>
        {ended !== undefined && <Notice kind={ended === 'LOGOUT' ? 'good' : 'warn'}>{endMessageFor(ended)}</Notice>}
        {session && (
          <Notice kind="warn">
            {isDemoted
              ? 'Your roles have changed, and you are no longer an administrator.'
              : `${session.username} is not an administrator.`}
          </Notice>
        )}
        <SignIn isSignedIn={Boolean(session)} onSignedIn={signedIn} />
      </div>
      <form class="card stack" method="post" onSubmit={useToken}>
        <label>
          Or use the admin token
          <input name="token" type="password" autocomplete="off" required />
        </label>
        <Notice>{error}</Notice>
        <button aria-disabled={isBusy}>Use the token</button>
        <p class="quiet">The page forgets it when you close or reload it.</p>
      </form>
    </div>
  );
}
