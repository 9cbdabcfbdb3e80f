import type { JSX } from 'preact';
import { urlOf } from './config.js';
import { usesSignInPages } from './sign-in-pages.js';

/**
 * With a provider, this is a link to the sign-out page. A form would not work here, because `form-action 'self'` also
 * blocks the redirect to the provider's logout.
 */
export function SignOut({ onClick }: { onClick: () => void }): JSX.Element {
  return usesSignInPages ? (
    <a class="button" href={urlOf('sessions/sign-out').href}>
      Sign out
    </a>
  ) : (
    <button onClick={onClick}>Sign out</button>
  );
}
