import type { JSX } from 'preact';
import type { ConnectionRow, OnlineRow, Page } from '../../../../application/response-bodies.js';
import { moment } from '../shared/messages.js';
import { Await } from '../shared/parts.js';
import { useLoaded } from '../shared/use-loaded.js';
import { linkTo, type Query } from './route.js';
import { pageNumberOf, Pager, sessionLink, Table, userLink, type Column } from './table.js';

const EVERY_MS = 3000;

export const SOCKET_COLUMNS: readonly Column<ConnectionRow>[] = [
  ['Socket', (row) => <span class="code">{row.connectionId.slice(0, 8)}</span>],
  ['Session', (row) => sessionLink(row.sessionId) ?? 'Opened with a JWT'],
  ['Connected', (row) => moment(row.connectedAt)],
];

export function Online({ query }: { query: Query }): JSX.Element {
  const loaded = useLoaded<Page<OnlineRow>>(`admin/connections?page=${pageNumberOf(query.page)}`, EVERY_MS);
  return (
    <>
      <div class="heading">
        <h1>Online</h1>
      </div>
      <div class="card">
        <Await loaded={loaded}>
          {(page) => (
            <>
              <Table<OnlineRow>
                rows={page.content}
                keyOf={(row) => row.connectionId}
                empty={page.totalElements === 0 ? 'No sockets are open.' : 'There is no such page.'}
                columns={[['User', (row) => userLink(row.userId)], ...SOCKET_COLUMNS]}
              />
              <Pager page={page} noun="socket" go={(to) => (location.hash = linkTo('online', { page: to }))} />
            </>
          )}
        </Await>
      </div>
    </>
  );
}
