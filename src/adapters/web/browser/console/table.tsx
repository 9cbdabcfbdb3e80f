import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import type { Page } from '../../../../application/response-bodies.js';
import { config } from '../shared/config.js';
import { deviceOf } from '../shared/device.js';
import { countOf } from '../shared/messages.js';
import { Empty, withFields } from '../shared/parts.js';
import { linkTo } from './route.js';

/** A column with an empty name holds buttons. `false` omits the column. */
export type Column<Row> = readonly [name: string, cell: (row: Row) => ComponentChildren] | false;

interface Props<Row> {
  readonly rows: readonly Row[];
  readonly columns: readonly Column<Row>[];
  readonly keyOf: (row: Row) => string;
  readonly empty: string;
}

/** On a phone each row becomes a block, with the columns' names as labels. */
export function Table<Row>({ rows, columns, keyOf, empty }: Props<Row>): JSX.Element {
  if (rows.length === 0) return <Empty>{empty}</Empty>;
  const shown = columns.filter((column) => column !== false);
  return (
    <table>
      <thead>
        <tr>
          {shown.map(([name]) => (
            <th key={name} scope="col">
              {name || <span class="unseen">Actions</span>}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr key={keyOf(row)}>
            {shown.map(([name, cell]) => (
              <td key={name} data-label={name}>
                <div>{cell(row) ?? <span class="quiet none">–</span>}</div>
              </td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  );
}

export function userLink(userId: string | null): JSX.Element | null {
  return userId === null ? null : (
    <a href={linkTo('user', { id: userId })}>
      <bdi>{userId}</bdi>
    </a>
  );
}

export function sessionLink(sessionId: string | null): JSX.Element | null {
  if (sessionId === null) return null;
  const attributes = { class: 'code', title: sessionId, children: sessionId.slice(0, 8) };
  return config.hasAudit ? <a {...attributes} href={linkTo('audit', { sessionId })} /> : <span {...attributes} />;
}

export function device(userAgent: string | null): JSX.Element | null {
  return userAgent ? <bdi title={userAgent}>{deviceOf(userAgent)}</bdi> : null;
}

/** Converts a page number as people see it, counted from 1, to the API's page number, counted from 0. */
export function pageNumberOf(written: string | undefined): number {
  return Math.min(1e9, Math.max(0, Math.floor(Number(written)) - 1 || 0));
}

export function Pager({
  page,
  noun,
  go,
}: {
  page: Page<unknown>;
  noun: string;
  go: (page: string) => void;
}): JSX.Element | null {
  const { totalElements, totalPages } = page;
  const at = page.number + 1;
  if (totalElements === 0) return null;
  const step = (label: string, to: number): JSX.Element => {
    const exists = to >= 1 && to <= totalPages;
    return (
      <button type="button" aria-disabled={!exists} onClick={() => exists && go(String(to))}>
        {label}
      </button>
    );
  };
  return (
    <div class="pager">
      <span class="quiet">{countOf(totalElements, noun)}</span>
      <form class="inline" onSubmit={withFields(({ page = '' }) => go(page))}>
        {step('Newer', Math.min(at - 1, totalPages))}
        <PageField at={at} last={totalPages} />
        <span class="quiet">of {totalPages.toLocaleString('en')}</span>
        {step('Older', at + 1)}
      </form>
    </div>
  );
}

/** Updates the existing input when the page changes, because recreating it would lose keyboard focus. */
function PageField({ at, last }: { at: number; last: number }): JSX.Element {
  const field = useRef<HTMLInputElement>(null);
  useLayoutEffect(() => {
    if (field.current) field.current.value = String(at);
  }, [at]);
  return <input ref={field} name="page" type="number" aria-label="Page" min={1} max={last} />;
}
