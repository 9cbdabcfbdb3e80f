import { END_EXPLANATIONS } from '../../../domain/session/end-explanations.js';
import type { EndCode } from '../../../domain/session/ending.js';
import { markup, type Html } from './html.js';
import { notice, type Page } from './page-responder.js';

export interface SignInView {
  readonly notice: Html | undefined;
  /** Undefined if password logins are off. */
  readonly form:
    | {
        readonly action: string;
        readonly userId: string;
        /** Undefined if remember-me is off. */
        readonly remember: boolean | undefined;
      }
    | undefined;
  readonly provider:
    { readonly name: string; readonly url: string; readonly remember: boolean | undefined } | undefined;
}

export function signInPage({ notice: message, form, provider }: SignInView): Page {
  const content = markup`${message}
${provider && providerButton(provider)}
${provider && form && markup`<p class="quiet divider">or</p>`}
${form && passwordForm(form)}
${!provider && !form && markup`<p>This site has no way to sign in here.</p>`}`;
  return { heading: 'Sign in', content };
}

/** The reason may come from the URL, so only known codes give a notice. */
export function noticeFor(reason: string | undefined): Html | undefined {
  if (reason === 'REAUTHENTICATION_REQUIRED')
    return notice('warn', 'To go on, confirm who you are by signing in again.');
  if (reason === undefined || !Object.hasOwn(END_EXPLANATIONS, reason)) return undefined;
  return notice(reason === 'LOGOUT' ? 'good' : 'warn', END_EXPLANATIONS[reason as EndCode]);
}

/** A link cannot carry a choice, so with remember-me it is a form. A GET form replaces the query of its action. */
function providerButton({ name, url, remember }: NonNullable<SignInView['provider']>): Html {
  if (remember === undefined) return markup`<a class="button" href="${url}">Sign in with ${name}</a>`;
  const [action, query] = url.split('?');
  const fields = [...new URLSearchParams(query)].reduce(
    (earlier, [field, value]) => markup`${earlier}<input type="hidden" name="${field}" value="${value}">`,
    markup``,
  );
  return markup`<form class="stack" action="${action}">${fields}
${rememberBox(remember)}
<button class="button">Sign in with ${name}</button>
</form>`;
}

function rememberBox(isChecked: boolean): Html {
  const checkbox = markup`<input name="remember" type="checkbox" value="true"${isChecked && markup` checked`}>`;
  return markup`<label class="check">${checkbox}Keep me signed in</label>`;
}

function passwordForm({ action, userId, remember }: NonNullable<SignInView['form']>): Html {
  const autofocus = markup` autofocus`;
  return markup`<form class="stack" method="post" action="${action}">
<label>User ID<input name="userId" value="${userId}" autocomplete="username" autocapitalize="none" spellcheck="false" required${userId === '' && autofocus}></label>
<label>Password<input name="password" type="password" autocomplete="current-password" required${userId !== '' && autofocus}></label>
${remember !== undefined && rememberBox(remember)}
<button class="primary">Sign in</button>
</form>`;
}
