import type { JSX } from 'preact';
import type { SessionRow } from '../../../../application/response-bodies.js';
import type { Authentication } from '../../../../domain/login/authentication.js';
import { ApiError, request } from '../shared/api.js';
import { useConfirm } from '../shared/confirm.js';
import { deviceOf } from '../shared/device.js';
import { ago, moment, span } from '../shared/messages.js';
import { Roles } from './roles.js';
import { device, sessionLink, Table, userLink } from './table.js';

interface Props {
  readonly rows: readonly SessionRow[];
  readonly showsUser: boolean;
  readonly empty: string;
  readonly onEnded: () => void;
}

const LOGIN_METHODS: Readonly<Record<Authentication['method'], string>> = {
  password: 'With a password',
  oidc: 'With single sign-on',
  application: 'By the application',
  'back-end': 'By a back end',
  import: 'Imported',
  spring: 'By a Spring application',
};

/** Treats 404 as success, because a session that has already ended is the result that the operator wanted. */
async function endSession(sessionId: string): Promise<void> {
  await request('DELETE', `admin/sessions/${sessionId}`).catch((error: unknown) => {
    if (!(error instanceof ApiError && error.status === 404)) throw error;
  });
}

export function SessionTable({ rows, showsUser, empty, onEnded }: Props): JSX.Element {
  const [ask, dialog] = useConfirm();
  const endButton = ({ sessionId, userId, userAgent }: SessionRow): JSX.Element => {
    const question = {
      title: 'End this session?',
      detail: (
        <>
          <bdi class="strong">{userId}</bdi> will be signed out of <bdi>{deviceOf(userAgent)}</bdi> at once.
        </>
      ),
      verb: 'End session',
      act: () => endSession(sessionId).then(onEnded),
    };
    return (
      <button
        class="danger"
        aria-label={`End session ${sessionId.slice(0, 8)} of ${userId}`}
        onClick={() => ask(question)}
      >
        End
      </button>
    );
  };
  return (
    <>
      <Table
        rows={rows}
        keyOf={(row) => row.sessionId}
        empty={empty}
        columns={[
          showsUser && [
            'User',
            (row) => (
              <>
                {userLink(row.userId)}
                {row.username !== row.userId && <p class="quiet">{row.username}</p>}
              </>
            ),
          ],
          ['Roles', ({ roles }) => (roles.length > 0 ? <Roles roles={roles} /> : null)],
          ['Session', (row) => sessionLink(row.sessionId)],
          [
            'Device',
            ({ userAgent, ipAddress }) =>
              userAgent || ipAddress ? (
                <>
                  {device(userAgent)}
                  <p class="quiet">{ipAddress}</p>
                </>
              ) : null,
          ],
          [
            'Signed in',
            ({ loginTime, loginMethod }) => (
              <>
                {moment(loginTime)}
                {loginMethod && <p class="quiet">{LOGIN_METHODS[loginMethod]}</p>}
              </>
            ),
          ],
          ['Last used', (row) => ago(row.lastAccessTime)],
          ['Time left', (row) => span(row.remainingTime)],
          ['', endButton],
        ]}
      />
      {dialog}
    </>
  );
}
