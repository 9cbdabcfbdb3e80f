import { render, type JSX } from 'preact';
import { useState } from 'preact/hooks';
import { request } from '../shared/api.js';
import { config, urlOf } from '../shared/config.js';
import { endMessageFor } from '../shared/messages.js';
import { Await, Bar, Notice } from '../shared/parts.js';
import { SignIn } from '../shared/sign-in.js';
import { SignOut } from '../shared/sign-out.js';
import { useAction } from '../shared/use-action.js';
import { useSession, type Session, type SessionStatus } from '../shared/use-session.js';
import { AccountList } from './accounts.js';
import { Chat } from './chat.js';
import { Devices } from './devices.js';
import { TimeLeft } from './time-left.js';

/** An open socket is notified when the session ends. Without a socket, the page must poll more often. */
const POLL_EVERY_MS = { withSocket: 15_000, without: 2000 };

function AccountPage(): JSX.Element {
  const [hasSocket, setHasSocket] = useState(false);
  const sessionStatus = useSession(hasSocket ? POLL_EVERY_MS.withSocket : POLL_EVERY_MS.without);
  const isAdministrator = sessionStatus.data?.roles.includes(config.adminRole);
  return (
    <>
      <Bar name="Account">{config.hasConsole && isAdministrator && <a href={urlOf('console').href}>Console</a>}</Bar>
      <main class={config.chat?.room ? undefined : 'narrow'}>
        <Await loaded={sessionStatus}>
          {(session) =>
            session ? (
              <SignedIn key={session.userId} session={session} sessionStatus={sessionStatus} onSocket={setHasSocket} />
            ) : (
              <SignedOut sessionStatus={sessionStatus} />
            )
          }
        </Await>
      </main>
    </>
  );
}

function SignedOut({ sessionStatus: { ended, signedIn } }: { sessionStatus: SessionStatus }): JSX.Element {
  return (
    <div class="gate">
      <div class="card stack">
        <h1>Sign in</h1>
        {ended !== undefined && <Notice kind={ended === 'LOGOUT' ? 'good' : 'warn'}>{endMessageFor(ended)}</Notice>}
        <SignIn isSignedIn={false} onSignedIn={signedIn} />
      </div>
      {config.accountParameter && <AccountList isSignedIn={false} />}
    </div>
  );
}

function SignedIn(props: {
  session: Session;
  sessionStatus: SessionStatus;
  onSocket: (isOpen: boolean) => void;
}): JSX.Element {
  const { session, sessionStatus, onSocket } = props;
  const { error, run } = useAction();
  const signOut = (): void => run(() => request('POST', 'sessions/logout').then(() => sessionStatus.end('LOGOUT')));
  return (
    <>
      <div class="heading">
        <div>
          <h1>
            Hello, <bdi>{session.username}</bdi>
          </h1>
          <p class="quiet">
            Signed in as <bdi>{session.userId}</bdi>
          </p>
        </div>
        <SignOut onClick={signOut} />
      </div>
      <Notice>{error}</Notice>
      <div class="columns">
        <div class="stack">
          <TimeLeft session={session} onRefreshed={sessionStatus.reload} />
          <Devices session={session} onSignedIn={sessionStatus.reload} />
          {config.accountParameter && <AccountList isSignedIn />}
        </div>
        {config.chat && (
          <Chat settings={config.chat} session={session} sessionStatus={sessionStatus} onSocket={onSocket} />
        )}
      </div>
    </>
  );
}

render(<AccountPage />, document.getElementById('page') ?? document.body);
