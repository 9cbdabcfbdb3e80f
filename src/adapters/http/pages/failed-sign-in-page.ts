import { markup, type Html } from './html.js';
import type { Page } from './page-responder.js';

/** The page never goes on by itself, because a fault that persists would then make a loop. */
export function failedSignInPage(problem: Html, retryUrl: string): Page {
  return {
    heading: 'Sign-in failed',
    content: markup`${problem}\n<a class="button" href="${retryUrl}">Start again</a>`,
  };
}
