import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { AuditRow, ConnectionRow, Page, SessionRow } from '../../../../application/response-bodies.js';
import { config } from '../shared/config.js';
import { useConfirm } from '../shared/confirm.js';
import { Await, Card, Notice } from '../shared/parts.js';
import { useLoaded } from '../shared/use-loaded.js';
import { EventTable } from './event-table.js';
import { SOCKET_COLUMNS } from './online.js';
import { linkTo, withQuery } from './route.js';
import { SessionTable } from './session-table.js';
import { endMany } from './sessions.js';
import { Table } from './table.js';

const EVERY_MS = 3000;

export function User({ userId }: { userId: string }): JSX.Element {
  // The user ID goes in the query. In a path, browsers resolve the IDs `.` and `..` as relative segments, and some
  // proxies decode an escaped slash.
  const sessionsUrl = withQuery('admin/sessions/user/-', { userId });
  const sessions = useLoaded<SessionRow[]>(sessionsUrl, EVERY_MS);
  const sockets = useLoaded<ConnectionRow[]>(withQuery('admin/connections/user/-', { userId }), EVERY_MS);
  const [ask, dialog] = useConfirm();
  const [result, setResult] = useState<string>();
  const reload = (): void => [sessions, sockets].forEach((loaded) => loaded.reload());
  const endAll = {
    title: 'Sign this user out everywhere?',
    detail: (
      <>
        All sessions and sockets of <bdi class="strong">{userId}</bdi> will end at once. Whoever knows the password can
        sign in again, so change it or disable the user first.
      </>
    ),
    verb: 'End all sessions',
    act: () => endMany(sessionsUrl).then(setResult).finally(reload),
  };
  const username = sessions.data?.[0]?.username;

  return (
    <>
      <div class="heading">
        <div>
          <h1>{userId}</h1>
          {username !== userId && <p class="quiet">{username}</p>}
        </div>
        <button class="primary danger" onClick={() => ask(endAll)}>
          Sign out everywhere
        </button>
      </div>
      <Notice kind="good">{result}</Notice>
      <Card title="Sessions">
        <Await loaded={sessions}>
          {(rows) => (
            <SessionTable
              rows={rows}
              showsUser={false}
              empty="No sessions. User IDs must match exactly."
              onEnded={reload}
            />
          )}
        </Await>
      </Card>
      <Card title="Sockets">
        <Await loaded={sockets}>
          {(rows) => (
            <Table
              rows={rows}
              keyOf={(row) => row.connectionId}
              empty="No sockets are open."
              columns={SOCKET_COLUMNS}
            />
          )}
        </Await>
      </Card>
      {config.hasAudit && <History userId={userId} />}
      {dialog}
    </>
  );
}

function History({ userId }: { userId: string }): JSX.Element {
  const history = useLoaded<Page<AuditRow>>(withQuery('admin/audit', { userId }), EVERY_MS);
  return (
    <Card title="History" action={<a href={linkTo('audit', { userId })}>See all</a>}>
      <Await loaded={history}>
        {(page) => <EventTable rows={page.content} showsUser={false} empty="Nothing is recorded." />}
      </Await>
    </Card>
  );
}
