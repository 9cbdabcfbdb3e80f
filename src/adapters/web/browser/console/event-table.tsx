import type { JSX } from 'preact';
import type { AuditRow } from '../../../../application/response-bodies.js';
import { labelFor, moment } from '../shared/messages.js';
import { Roles } from './roles.js';
import { device, sessionLink, Table, userLink } from './table.js';

/** Each type of event, with the colour of its tag. */
export const EVENT_TYPES: Readonly<Record<string, string>> = {
  LOGIN: 'good',
  LOGIN_FAILED: 'warn',
  LOGOUT: '',
  EXPIRED: '',
  FORCE_LOGOUT: 'warn',
  EVICTED: 'warn',
  SECURITY_VIOLATION: 'bad',
  ROLES_CHANGED: 'warn',
};

function detailOf({ eventType, additionalInfo }: AuditRow): string | undefined {
  const { reason, actor, count = 1 } = additionalInfo as { reason?: string; actor?: string; count?: number };
  const parts = [
    reason && reason !== eventType && labelFor(reason),
    actor && `by ${actor}`,
    count > 1 && `${count} times`,
  ];
  return parts.filter(Boolean).join(', ') || undefined;
}

function RoleChange({ row }: { row: AuditRow }): JSX.Element {
  const { before = [], after = [] } = row.additionalInfo as { before?: string[]; after?: string[] };
  const differences = {
    Added: after.filter((role) => !before.includes(role)),
    Removed: before.filter((role) => !after.includes(role)),
  };
  return (
    <>
      {detailOf(row)}
      {Object.entries(differences)
        .filter(([, roles]) => roles.length > 0)
        .map(([label, roles]) => (
          <div key={label} role="group" aria-label={label}>
            <p class="quiet">{label}</p>
            <Roles roles={roles} />
          </div>
        ))}
    </>
  );
}

export function EventTable(props: { rows: readonly AuditRow[]; showsUser: boolean; empty: string }): JSX.Element {
  return (
    <Table
      rows={props.rows}
      keyOf={(row) => row.eventId}
      empty={props.empty}
      columns={[
        ['Time', (row) => moment(row.eventTime)],
        ['Event', ({ eventType }) => <span class={`tag ${EVENT_TYPES[eventType] ?? ''}`}>{labelFor(eventType)}</span>],
        props.showsUser && ['User', (row) => userLink(row.userId)],
        ['Detail', (row) => (row.eventType === 'ROLES_CHANGED' ? <RoleChange row={row} /> : detailOf(row))],
        ['Session', (row) => sessionLink(row.sessionId)],
        ['Device', (row) => device(row.userAgent)],
        ['Address', (row) => row.ipAddress],
      ]}
    />
  );
}
