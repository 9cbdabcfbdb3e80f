import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Page, SessionRow, TerminatedBody } from '../../../../application/response-bodies.js';
import { request } from '../shared/api.js';
import { useConfirm } from '../shared/confirm.js';
import { countOf } from '../shared/messages.js';
import { Await, Notice } from '../shared/parts.js';
import { useLoaded } from '../shared/use-loaded.js';
import { linkTo, type Query } from './route.js';
import { SessionTable } from './session-table.js';
import { pageNumberOf, Pager } from './table.js';

/** Ends several sessions and returns a message with the count. This can be slow, so the request has no timeout. */
export async function endMany(path: string): Promise<string> {
  const response = await request('DELETE', path, { signal: new AbortController().signal });
  return `Ended ${countOf(((await response.json()) as TerminatedBody).terminatedCount, 'session')}.`;
}

/** The list does not reload automatically. If rows moved under the pointer, the wrong session could be ended. */
export function Sessions({ query }: { query: Query }): JSX.Element {
  const loaded = useLoaded<Page<SessionRow>>(`admin/sessions?page=${pageNumberOf(query.page)}`);
  const [ask, dialog] = useConfirm();
  const [result, setResult] = useState<string>();
  const endAll = {
    title: 'Sign everyone out?',
    detail: 'Every session of every user will end at once. Unless you use the admin token, that includes yours.',
    verb: 'End all sessions',
    act: () => endMany('admin/sessions?all=true').then(setResult).finally(loaded.reload),
  };
  return (
    <>
      <div class="heading">
        <h1>Sessions</h1>
        <div class="buttons">
          <button onClick={loaded.reload}>Reload</button>
          <button class="danger" onClick={() => ask(endAll)}>
            Sign everyone out
          </button>
        </div>
      </div>
      <Notice kind="good">{result}</Notice>
      <div class="card">
        <Await loaded={loaded}>
          {(page) => (
            <>
              <SessionTable
                rows={page.content}
                showsUser
                empty={page.totalElements === 0 ? 'Nobody is signed in.' : 'There is no such page.'}
                onEnded={loaded.reload}
              />
              <Pager page={page} noun="session" go={(to) => (location.hash = linkTo('sessions', { page: to }))} />
            </>
          )}
        </Await>
      </div>
      {dialog}
    </>
  );
}
