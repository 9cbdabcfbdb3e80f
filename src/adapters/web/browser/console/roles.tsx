import type { JSX } from 'preact';
import { config } from '../shared/config.js';
import { countOf } from '../shared/messages.js';

const [MAX_SHOWN, MAX_SHOWN_LENGTH] = [4, 80];

/** A long list is folded, so that the table stays readable. The administrator's role is never folded away. */
export function Roles({ roles }: { roles: readonly string[] }): JSX.Element {
  const isShort = roles.length <= MAX_SHOWN && roles.join('').length <= MAX_SHOWN_LENGTH;
  const shown = roles.filter((role) => isShort || role === config.adminRole);
  const folded = roles.filter((role) => !shown.includes(role));
  return (
    <>
      {shown.length > 0 && <ul class="roles">{shown.map(itemOf)}</ul>}
      {folded.length > 0 && (
        <details>
          <summary>{countOf(folded.length, shown.length > 0 ? 'more role' : 'role')}</summary>
          <ul class="roles" aria-label="Roles" tabIndex={0}>
            {folded.map(itemOf)}
          </ul>
        </details>
      )}
    </>
  );
}

function itemOf(role: string, index: number): JSX.Element {
  return (
    <li key={index} class={role === config.adminRole ? 'tag warn' : 'tag'}>
      <bdi>{role}</bdi>
    </li>
  );
}
