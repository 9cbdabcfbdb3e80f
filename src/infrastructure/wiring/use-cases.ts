import { CheckPassword } from '../../application/check-password.js';
import { Identify } from '../../application/identify.js';
import { Journal } from '../../application/journal.js';
import { Logout } from '../../application/logout.js';
import { Readiness } from '../../application/readiness.js';
import { ResumeSession } from '../../application/resume-session.js';
import { SessionAdmin } from '../../application/session-admin.js';
import { StartSession } from '../../application/start-session.js';
import { Tokens } from '../../application/tokens.js';
import { resumePolicyOf, startPolicyOf } from '../settings/derive.js';
import type { Wiring } from './container.js';

export function bindUseCases(wiring: Wiring): void {
  wiring.bind('tokens', ['settings'], ({ settings }) => new Tokens(settings.session.tokenFormat));
  wiring.bind('journal', ['logger', 'feed'], ({ logger, feed }) => {
    const journal = new Journal(logger);
    feed.onOwnChange((event) => journal.changed(event));
    return journal;
  });
  wiring.bind('identify', ['store', 'tokens'], ({ store, tokens }) => new Identify(store, tokens));
  wiring.bind('resumeSession', ['identify', 'store', 'journal', 'settings'], (it) => {
    return new ResumeSession(it.identify, it.store, it.journal, resumePolicyOf(it.settings));
  });
  wiring.bind('startSession', ['identify', 'store', 'tokens', 'journal', 'settings'], (it) => {
    return new StartSession(it.identify, it.store, it.tokens, it.journal, startPolicyOf(it.settings));
  });
  wiring.bind('checkPassword', ['authenticator', 'rateLimiter', 'journal', 'settings'], (it) => {
    const { maxFailures, window } = it.settings.users.throttle;
    return new CheckPassword(it.authenticator, it.rateLimiter, it.journal, { maxFailures, windowMs: window });
  });
  wiring.bind('logout', ['identify', 'store'], ({ identify, store }) => new Logout(identify, store));
  wiring.bind('admin', ['store', 'directory', 'registry', 'tokens', 'settings'], (it) => {
    const { activeWindow, timeZone } = it.settings.admin;
    return new SessionAdmin(it.store, it.directory, it.registry, it.tokens, { activeWindowMs: activeWindow, timeZone });
  });
  wiring.bind('readiness', ['health'], ({ health }) => new Readiness(health));
}
