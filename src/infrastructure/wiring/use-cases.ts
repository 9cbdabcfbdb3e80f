import { EndById } from '../../application/admin/end-by-id.js';
import { OwnSessions } from '../../application/admin/own-sessions.js';
import { SessionAdmin } from '../../application/admin/session-admin.js';
import { SetRoles } from '../../application/admin/set-roles.js';
import { SessionAttributes } from '../../application/attributes/session-attributes.js';
import { ImportRevocations } from '../../application/imports/import-revocations.js';
import { ImportSession } from '../../application/imports/import-session.js';
import { CheckPassword } from '../../application/login/check-password.js';
import { LoginHooks } from '../../application/login/login-hooks.js';
import { ReplaceSession } from '../../application/properties/replace-session.js';
import { LockManager } from '../../application/sessions/lock-manager.js';
import { Logout } from '../../application/sessions/logout.js';
import { PendingEndings } from '../../application/sessions/pending-endings.js';
import { ResolveToken } from '../../application/sessions/resolve-token.js';
import { RotateSecret } from '../../application/sessions/rotate-secret.js';
import { StartSession } from '../../application/sessions/start-session.js';
import { Tokens } from '../../application/sessions/tokens.js';
import { ValidateSession } from '../../application/sessions/validate-session.js';
import { Readiness } from '../../application/telemetry/readiness.js';
import { SessionReporter } from '../../application/telemetry/session-reporter.js';
import { UnreadableRecords } from '../../application/telemetry/unreadable-records.js';
import { sessionsApi } from '../library/sessions-api.js';
import { storeTimeoutOf } from '../settings/derive/store.js';
import { cookieLifeOf, startPolicyOf, validationPolicyOf } from '../settings/derive/sessions.js';
import type { ServiceContainer } from './service-container.js';
import { storeTitleOf } from './storage.js';

const START_SESSION_DEPENDENCIES = [
  'resolveToken',
  'rotateSecret',
  'store',
  'attributeStore',
  'pendingEndings',
  'tokens',
  'loginHooks',
  'setRoles',
  'reporter',
  'settings',
] as const;
const UNIT_OF_WORK_DEPENDENCIES = [
  'validateSession',
  'startSession',
  'logout',
  'loginHooks',
  'store',
  'attributeStore',
  'tokens',
  'pendingEndings',
  'importRevocations',
  'lockManager',
  'setRoles',
  'reporter',
  'settings',
] as const;

export function bindUseCases(container: ServiceContainer): void {
  container.bind('tokens', ['settings'], ({ settings }) => new Tokens(settings.session.tokenFormat));
  container.bind('reporter', ['logger', 'metrics', 'incidents', 'feed', 'settings', 'extensions'], (it) => {
    const reporter = new SessionReporter(
      it.logger,
      it.metrics,
      it.incidents,
      storeTitleOf(it.settings, it.extensions.adapters),
    );
    it.feed.onOwnChange((event) => reporter.changed(event));
    return reporter;
  });
  container.bind('resolveToken', ['store', 'tokens'], ({ store, tokens }) => new ResolveToken(store, tokens));
  container.bind(
    'sessionEvents',
    ['reporter', 'feed', 'lifecycle'],
    async ({ reporter: { events }, feed, lifecycle }) => {
      const stopListening = await feed.listen({
        event: (event) => events.changed(event, 'cluster.'),
        mayWait: () => !events.hasClusterListener(),
      });
      lifecycle.onClose(stopListening);
      return events;
    },
  );
  container.bind('rotateSecret', ['resolveToken', 'store', 'settings'], ({ resolveToken, store, settings }) => {
    const { interval, grace } = settings.session.rotation;
    return new RotateSecret(resolveToken, store, { intervalMs: interval, graceMs: grace });
  });
  container.bind(
    'loginHooks',
    ['extensions', 'reporter'],
    (it) => new LoginHooks(it.extensions.loginHooks ?? [], it.reporter),
  );
  container.bind('validateSession', ['resolveToken', 'rotateSecret', 'store', 'reporter', 'settings'], (it) => {
    return new ValidateSession(
      it.resolveToken,
      it.rotateSecret,
      it.store,
      it.reporter,
      validationPolicyOf(it.settings),
    );
  });
  container.bind('lockManager', ['lock'], ({ lock }) => new LockManager(lock));
  container.bind(
    'setRoles',
    ['store', 'directory', 'lockManager'],
    (it) => new SetRoles(it.store, it.directory, it.lockManager),
  );
  container.bind('pendingEndings', ['store'], ({ store }) => new PendingEndings(store));
  container.bind('startSession', START_SESSION_DEPENDENCIES, (it) => new StartSession(it, startPolicyOf(it.settings)));
  container.bind('checkPassword', ['authenticator', 'rateLimiter', 'reporter', 'settings'], (it) => {
    const { maxFailures, window } = it.settings.users.throttle;
    return new CheckPassword(it.authenticator, it.rateLimiter, it.reporter, { maxFailures, windowMs: window });
  });
  container.bind(
    'logout',
    ['resolveToken', 'rotateSecret', 'store', 'importRevocations'],
    (it) => new Logout(it.resolveToken, it.rotateSecret, it.store, it.importRevocations),
  );
  container.bind(
    'endById',
    ['store', 'tokens', 'importRevocations'],
    (it) => new EndById(it.store, it.tokens, it.importRevocations),
  );
  container.bind(
    'admin',
    ['store', 'directory', 'registry', 'presence', 'tokens', 'endById', 'importRevocations', 'settings'],
    (it) => {
      const { activeWindow, timeZone } = it.settings.admin;
      return new SessionAdmin(
        it.store,
        it.directory,
        it.registry,
        it.presence,
        it.tokens,
        it.endById,
        it.importRevocations,
        {
          activeWindowMs: activeWindow,
          timeZone,
        },
      );
    },
  );
  container.bind(
    'ownSessions',
    ['directory', 'endById', 'importRevocations', 'settings'],
    (it) =>
      new OwnSessions(it.directory, it.endById, it.importRevocations, it.settings.session.security.endOthersMaxAge),
  );
  container.bind('sessionAttributes', ['store', 'attributeStore', 'tokens', 'logger', 'metrics'], (it) => {
    return new SessionAttributes(it.store, it.attributeStore, it.tokens, new UnreadableRecords(it.logger, it.metrics));
  });
  container.bind('sessions', ['admin', 'setRoles', 'startSession', 'sessionAttributes', 'settings'], (it) => {
    return sessionsApi(it, storeTimeoutOf(it.settings));
  });
  container.bind('importRevocations', ['markers'], ({ markers }) => new ImportRevocations(markers));
  container.bind(
    'importSession',
    ['store', 'markers', 'importRevocations', 'startSession', 'reporter'],
    (it) => new ImportSession(it),
  );
  container.bind('unitOfWorkServices', UNIT_OF_WORK_DEPENDENCIES, (it) => ({
    ...it,
    replaceSession: new ReplaceSession(it.startSession, it.store, it.pendingEndings, it.importRevocations, it.setRoles),
    creationPolicy: it.settings.session.creationPolicy,
    cookieLife: cookieLifeOf(it.settings),
    storeTimeoutMs: storeTimeoutOf(it.settings),
  }));
  container.bind('readiness', ['health'], ({ health }) => new Readiness(health));
}
