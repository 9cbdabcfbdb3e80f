import { hash } from 'node:crypto';
import type { Context } from 'koa';
import { SessiondError } from '../../../application/errors.js';
import type { SessionReporter } from '../../../application/telemetry/session-reporter.js';
import { receivesCookie, returnUrlOf, type ReturnPolicy } from '../../../domain/login/return-to.js';
import { errorResponseFor } from '../api/errors.js';
import type { HeaderSpecs, ResponseSpec } from '../api/route.js';
import type { ClientResolver } from '../request/client-resolver.js';
import { Html, markup } from './html.js';

export interface Page {
  readonly heading: string;
  readonly content: Html;
  /** A URL to which the browser goes on at once. */
  readonly next?: string | undefined;
}

export interface PageSettings extends Omit<ReturnPolicy, 'ownOrigin'> {
  readonly title: string;
  /** Returns the pages' style sheet. It is inlined, so that a proxy needs to pass on only `/sessions`. */
  readonly css: () => string;
}

const HEADERS = { 'X-Content-Type-Options': 'nosniff', 'Referrer-Policy': 'same-origin' };
const HEADER_SPECS: HeaderSpecs = {
  'Content-Security-Policy': { description: 'Allows no script, and no frame around the page.', required: true },
  ...Object.fromEntries(
    Object.entries(HEADERS).map(([name, value]) => [name, { description: `\`${value}\`.`, required: true }]),
  ),
};

export function pageSpec(description: string): ResponseSpec {
  return { description, contentType: 'text/html', headers: HEADER_SPECS };
}

export function redirectSpec(description: string): ResponseSpec {
  return { description, headers: { Location: { description: 'Where the browser goes next.', required: true } } };
}

export function notice(kind: 'good' | 'warn' | 'bad', text: string): Html {
  return markup`<p id="notice" class="notice ${kind}" role="${kind === 'good' ? 'status' : 'alert'}">${text}</p>`;
}

/** Sends the pages that work without scripts, and the redirects between them. */
export class PageResponder {
  private style: { css: Html; policy: string } | undefined;

  constructor(
    private readonly settings: PageSettings,
    private readonly clientResolver: ClientResolver,
    private readonly reporter: SessionReporter,
  ) {}

  send(ctx: Context, { heading, content, next }: Page): void {
    const { css, policy } = (this.style ??= styleOf(this.settings.css()));
    const { title } = this.settings;
    ctx.set({ ...HEADERS, 'Content-Security-Policy': policy });
    ctx.type = 'html';
    ctx.body = markup`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
${next !== undefined && markup`<meta http-equiv="refresh" content="0;url=${next}">`}
<title>${heading} · ${title}</title>
<link rel="icon" href="data:,">
<style>${css}</style>
</head>
<body>
<header class="bar"><span class="brand">${title}</span></header>
<main><div class="gate"><div class="card stack">
<h1>${heading}</h1>
${content}
</div></div></main>
</body>
</html>
`.text;
  }

  /**
   * Sends the browser on with a page instead of a redirect. After a redirect, a navigation that began on another site
   * would still arrive without a SameSite=Strict cookie.
   */
  continueTo(ctx: Context, url: string): void {
    this.send(ctx, { heading: 'One moment', content: markup`<a class="button" href="${url}">Continue</a>`, next: url });
  }

  /**
   * Sends a signed-in visitor back to a page that has just refused them. If the cookie does not reach that host, it
   * would refuse them again, so they get a link instead of an endless redirect.
   */
  sendBack(ctx: Context, url: string): void {
    const ownOrigin = this.clientResolver.originOf(ctx.req);
    if (receivesCookie(url, { ...this.settings, ownOrigin })) return this.redirect(ctx, url);
    const hint = 'To share a sign-in between hosts, set session.cookie.domain to a domain that they are all in';
    this.reporter.warnOnce('A signed-in visitor came from a host that does not get the session cookie', hint);
    const problem = notice('warn', 'The site that you came from does not share this sign-in.');
    this.send(ctx, {
      heading: 'You are signed in',
      content: markup`${problem}<a class="button" href="${url}">Continue</a>`,
    });
  }

  redirect(ctx: Context, url: string): void {
    ctx.body = null;
    ctx.status = 303;
    ctx.set('Location', url);
  }

  /** Sets the error's status and sends the page that `pageFor` makes of its notice. Rethrows an unexpected error. */
  sendError(ctx: Context, error: unknown, pageFor: (problem: Html) => Page): void {
    if (!(error instanceof SessiondError)) throw error;
    const [{ status }, { retryAfterSeconds }] = [errorResponseFor(error), error];
    if (status >= 500) this.reporter.failed(error, `${ctx.method} request`);
    ctx.status = status;
    if (retryAfterSeconds !== undefined) ctx.set('Retry-After', String(retryAfterSeconds));
    this.send(ctx, pageFor(notice('bad', error.message.replace(/\.?$/, '.'))));
  }

  /** Returns where a `return_to` parameter leads, or undefined if there is none that may be followed. */
  returnUrlOf({ req }: Context, returnTo: string | undefined): string | undefined {
    if (returnTo === undefined || returnTo === '') return undefined;
    const url = returnUrlOf(returnTo, { ...this.settings, ownOrigin: this.clientResolver.originOf(req) });
    const hint = 'To return to another host, add it to server.allowed-origins, or set session.cookie.domain';
    if (url === undefined) this.reporter.warnOnce('A return_to address was not followed', hint);
    return url;
  }
}

/** There is no `form-action`, because browsers would also apply it to the redirect that follows the form. */
function styleOf(css: string): { css: Html; policy: string } {
  const style = `style-src 'sha256-${hash('sha256', css, 'base64')}'`;
  const policy = `default-src 'none'; ${style}; img-src data:; base-uri 'none'; frame-ancestors 'none'`;
  return { css: new Html(css), policy };
}
