import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { ApiError, request } from './api.js';
import { config } from './config.js';
import { Notice, withFields } from './parts.js';
import { signInUrl, usesSignInPages } from './sign-in-pages.js';
import { useAction } from './use-action.js';
import { mayHaveSession, type Session } from './use-session.js';

const COOKIE_DROPPED =
  'The password is right, but the browser did not send the session cookie back. ' +
  'Use HTTPS, allow cookies, or check the session.cookie settings';

/**
 * Signs in, and then checks that the browser kept the cookie. Browsers drop some cookies silently, such as a Secure
 * cookie sent over plain HTTP.
 */
async function signIn({ userId, password, remember }: Record<string, string>): Promise<void> {
  const json = { userId, password, ...(remember !== undefined && { remember: true }) };
  await request('POST', 'sessions/login', { json });
  if (!(await mayHaveSession().catch(() => true))) throw new ApiError('COOKIE_DROPPED', COOKIE_DROPPED);
}

interface Props {
  /** The session whose user must confirm their credentials. */
  readonly confirms?: Session;
  readonly onSignedIn: () => void;
}

/** Shows the password form, or with a provider a link to the sign-in page. */
export function SignIn({ isSignedIn, ...props }: Props & { isSignedIn: boolean }): JSX.Element {
  if (!usesSignInPages) return <PasswordForm {...props} />;
  return (
    <a class="button primary" href={signInUrl(isSignedIn)}>
      {isSignedIn ? 'Sign in again' : 'Sign in'}
    </a>
  );
}

function PasswordForm({ confirms, onSignedIn }: Props): JSX.Element {
  const { isBusy, error, run } = useAction();
  const first = useRef<HTMLInputElement>(null);
  useEffect(() => first.current?.focus(), []);
  const { rememberMe } = config;
  const isRemembered = useRef(rememberMe && confirms && confirms.remainingTime > rememberMe.usualSeconds).current;

  return (
    <form class="stack" method="post" onSubmit={withFields((fields) => run(() => signIn(fields).then(onSignedIn)))}>
      <label>
        User ID
        {confirms ? (
          <input name="userId" autocomplete="username" value={confirms.userId} readOnly />
        ) : (
          <input ref={first} name="userId" autocomplete="username" autocapitalize="none" spellcheck={false} required />
        )}
      </label>
      <label>
        Password
        <input ref={confirms && first} name="password" type="password" autocomplete="current-password" required />
      </label>
      {rememberMe && (
        <label class="check">
          <input name="remember" type="checkbox" defaultChecked={isRemembered} />
          Keep me signed in
        </label>
      )}
      <Notice>{error}</Notice>
      <button class="primary" aria-disabled={isBusy}>
        {isBusy ? 'Signing in…' : confirms ? 'Confirm' : 'Sign in'}
      </button>
    </form>
  );
}
