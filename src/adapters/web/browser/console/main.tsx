import { render, type JSX } from 'preact';
import { useEffect, useRef, useState } from 'preact/hooks';
import { credentials, request } from '../shared/api.js';
import { config, urlOf } from '../shared/config.js';
import { Await, Bar, Notice, withFields } from '../shared/parts.js';
import { SignOut } from '../shared/sign-out.js';
import { useAction } from '../shared/use-action.js';
import { useSession } from '../shared/use-session.js';
import { AdminSignIn } from './admin-sign-in.js';
import { Audit } from './audit.js';
import { Live } from './live.js';
import { Online } from './online.js';
import { Overview } from './overview.js';
import { linkTo, useRoute, type Route } from './route.js';
import { Sessions } from './sessions.js';
import { User } from './user.js';

const POLL_EVERY_MS = 5000;
const TABS = { overview: 'Overview', sessions: 'Sessions', online: 'Online', audit: 'Audit log', live: 'Live' };

function ConsolePage(): JSX.Element {
  const sessionStatus = useSession(POLL_EVERY_MS);
  const [hasToken, setHasToken] = useState(false);
  const { error, run } = useAction();
  const setAdminToken = (token: string | undefined): void => {
    credentials.adminToken = token;
    setHasToken(token !== undefined);
  };
  useEffect(() => {
    if (sessionStatus.ended === 'BAD_CREDENTIALS') setAdminToken(undefined);
  }, [sessionStatus.ended]);

  const administrator = sessionStatus.data?.roles.includes(config.adminRole) ? sessionStatus.data : undefined;
  const lastAdministratorId = useRef<string | undefined>(undefined);
  if (administrator) lastAdministratorId.current = administrator.userId;
  const isDemoted = lastAdministratorId.current === sessionStatus.data?.userId;
  const signOut = (): void => run(() => request('POST', 'sessions/logout').then(() => sessionStatus.end('LOGOUT')));
  const isAuthorized = hasToken || administrator !== undefined;
  // While the store is down, the cookie cannot be validated. Show the sign-in view, so the token can be entered.
  const signInStatus =
    sessionStatus.error === undefined ? sessionStatus : { ...sessionStatus, data: sessionStatus.data ?? null };
  const name = hasToken ? 'Admin token' : administrator?.username;
  return (
    <>
      <Bar name="Console">
        {isAuthorized && (
          <span class="who">
            {config.hasAccountPage && !hasToken ? (
              <a href={urlOf('').href}>{name}</a>
            ) : (
              <span class="quiet">{name}</span>
            )}
            {hasToken ? (
              <button onClick={() => setAdminToken(undefined)}>Sign out</button>
            ) : (
              <SignOut onClick={signOut} />
            )}
          </span>
        )}
      </Bar>
      {isAuthorized ? (
        <Workspace isBySession={!hasToken} error={error} />
      ) : (
        <main>
          <Await loaded={signInStatus}>
            {() => <AdminSignIn sessionStatus={sessionStatus} isDemoted={isDemoted} onToken={setAdminToken} />}
          </Await>
        </main>
      )}
    </>
  );
}

function Workspace({ isBySession, error }: { isBySession: boolean; error: string | undefined }): JSX.Element {
  const route = useRoute();
  const main = useRef<HTMLElement>(null);
  // Admin routes do not count as use of a session. Navigation must count, or an active administrator would time out.
  useEffect(() => {
    if (isBySession && route.isByClick) request('GET', 'sessions/validate').catch(() => undefined);
  }, [route]);
  useEffect(() => {
    if (route.isByClick) main.current?.focus();
  }, [route.view]);

  const lookUp = withFields(({ id = '' }, form) => {
    location.hash = linkTo('user', { id });
    form.reset();
  });
  return (
    <>
      <nav class="tabs" aria-label="Views">
        <div>
          {Object.entries(TABS).map(([view, label]) => (
            <a key={view} href={linkTo(view)} aria-current={view === route.view ? 'page' : undefined}>
              {label}
            </a>
          ))}
        </div>
        <form class="inline" role="search" onSubmit={lookUp}>
          <input
            name="id"
            aria-label="User ID to look up"
            placeholder="User ID"
            autocapitalize="none"
            spellcheck={false}
            required
          />
          <button>Look up</button>
        </form>
      </nav>
      <main ref={main} tabIndex={-1}>
        <Notice>{error}</Notice>
        <View {...route} />
      </main>
    </>
  );
}

function View({ view, query }: Route): JSX.Element {
  if (view === 'sessions') return <Sessions query={query} />;
  if (view === 'online') return <Online query={query} />;
  if (view === 'audit') return <Audit query={query} />;
  if (view === 'live') return <Live />;
  return view === 'user' && query.id ? <User key={query.id} userId={query.id} /> : <Overview />;
}

render(<ConsolePage />, document.getElementById('page') ?? document.body);
