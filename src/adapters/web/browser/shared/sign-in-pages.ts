// Links to the server's own sign-in page.
import { config, urlOf } from './config.js';

/** Only the sign-in and sign-out pages lead to the provider, so they replace this page's own form and button. */
export const usesSignInPages = config.hasProvider && config.hasSignInPages;

/** Returns a link that leads back here. A user who is signed in is asked for credentials only with `isAgain`. */
export function signInUrl(isAgain: boolean): string {
  const url = urlOf('sessions/sign-in');
  url.searchParams.set('return_to', location.pathname + location.search + location.hash);
  if (isAgain) url.searchParams.set('reason', 'REAUTHENTICATION_REQUIRED');
  return url.href;
}
