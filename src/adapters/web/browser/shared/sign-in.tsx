import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { request } from './api.js';
import { Notice, withFields } from './parts.js';
import { useAction } from './use-action.js';

export function SignInForm({ onSignedIn }: { onSignedIn: () => void }): JSX.Element {
  const { isBusy, error, run } = useAction();
  const first = useRef<HTMLInputElement>(null);
  useEffect(() => first.current?.focus(), []);

  return (
    <form
      class="stack"
      method="post"
      onSubmit={withFields((json) => run(() => request('POST', 'sessions/login', { json }).then(onSignedIn)))}
    >
      <label>
        User ID
        <input ref={first} name="userId" autocomplete="username" autocapitalize="none" spellcheck={false} required />
      </label>
      <label>
        Password
        <input name="password" type="password" autocomplete="current-password" required />
      </label>
      <Notice>{error}</Notice>
      <button class="primary" aria-disabled={isBusy}>
        {isBusy ? 'Signing in…' : 'Sign in'}
      </button>
    </form>
  );
}
