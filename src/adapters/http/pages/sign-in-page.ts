import { END_EXPLANATIONS } from '../../../domain/session/end-explanations.js';
import type { EndCode } from '../../../domain/session/ending.js';
import { markup, type Html } from './html.js';
import { notice, type Page } from './page-responder.js';

export interface SignInView {
  readonly notice: Html | undefined;
  readonly action: string;
  /** The text to fill in. Undefined if password logins are off. */
  readonly userId: string | undefined;
  /** Undefined if remember-me is off. */
  readonly remember: boolean | undefined;
  readonly provider: { readonly name: string; readonly url: string } | undefined;
}

export function signInPage({ notice: message, action, userId, remember, provider }: SignInView): Page {
  const hasPasswords = userId !== undefined;
  // A link cannot carry the checkbox's value, so with remember-me the provider gets a button in the same form.
  const toProvider =
    provider &&
    (remember === undefined
      ? markup`<a class="button" href="${provider.url}">Sign in with ${provider.name}</a>`
      : markup`<button class="button" name="provider" value="true" formnovalidate>Sign in with ${provider.name}</button>`);
  const form = markup`<form class="stack" method="post" action="${action}">
${hasPasswords && passwordFields(userId, message !== undefined)}
${remember !== undefined && rememberBox(remember)}
${hasPasswords && markup`<button class="primary">Sign in</button>`}
${hasPasswords && provider && markup`<p class="quiet divider">or</p>`}
${toProvider}
</form>`;
  const content = hasPasswords || provider ? form : markup`<p>This site has no way to sign in here.</p>`;
  return { heading: 'Sign in', content: markup`${message}\n${content}` };
}

/** The reason may come from the URL, so only known codes give a notice. */
export function noticeFor(reason: string | undefined): Html | undefined {
  if (reason === 'REAUTHENTICATION_REQUIRED')
    return notice('warn', 'To go on, confirm who you are by signing in again.');
  if (reason === undefined || !Object.hasOwn(END_EXPLANATIONS, reason)) return undefined;
  return notice(reason === 'LOGOUT' ? 'good' : 'warn', END_EXPLANATIONS[reason as EndCode]);
}

function rememberBox(isChecked: boolean): Html {
  const checkbox = markup`<input name="remember" type="checkbox" value="true"${isChecked && markup` checked`}>`;
  return markup`<label class="check">${checkbox}Keep me signed in</label>`;
}

function passwordFields(userId: string, hasNotice: boolean): Html {
  // The focus skips the notice, so a screen reader gets it as the description of the focused field.
  const focus = markup` autofocus${hasNotice && markup` aria-describedby="notice"`}`;
  return markup`<label>User ID<input name="userId" value="${userId}" autocomplete="username" autocapitalize="none" spellcheck="false" required${userId === '' && focus}></label>
<label>Password<input name="password" type="password" autocomplete="current-password" required${userId !== '' && focus}></label>`;
}
