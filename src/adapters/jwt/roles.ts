import type { Logger } from '../../application/ports/telemetry/logger.js';
import { MAX_ROLES } from '../../domain/login/user.js';
import { claimAt, type Claims } from '../../domain/login/claims.js';

const DEFAULT_CLAIM = 'roles';
const NAME_FIELDS = ['name', 'role', 'value'];

/** Reads the roles from a token's claims. Each kind of problem with the claim is logged only once. */
export class RolesReader {
  private readonly warned = new Set<string>();
  private hasSeenClaim = false;

  constructor(
    private readonly path: string,
    private readonly log: Logger | undefined,
  ) {}

  read(claims: Claims): string[] {
    const claim = claimAt(claims, this.path);
    if (claim === undefined) {
      // Many issuers omit the claim for users without roles, so warn only if no token so far has had the claim.
      if (this.path !== DEFAULT_CLAIM && !this.hasSeenClaim) {
        this.warnOnce('A JWT has no claim at jwt.roles-claim, so its user has no roles', {
          claims: Object.keys(claims).slice(0, 50),
        });
      }
      return [];
    }
    this.hasSeenClaim = true;
    const entries = entriesOf(claim).map(rolesIn);
    if (entries.includes(undefined)) {
      const hint = `If the roles are in a field of it, name that field: ${this.path}.<field>`;
      this.warnOnce('The claim at jwt.roles-claim cannot be read as roles', { hint });
    }
    const roles = entries.flatMap((names) => names ?? []).filter((role) => role !== '');
    if (roles.length > MAX_ROLES)
      this.warnOnce(`The claim at jwt.roles-claim has over ${MAX_ROLES} roles, and the rest are ignored`);
    return roles.slice(0, MAX_ROLES);
  }

  private warnOnce(message: string, fields: object = {}): void {
    if (this.warned.has(message)) return;
    this.warned.add(message);
    this.log?.warn({ rolesClaim: this.path, ...fields }, message);
  }
}

/**
 * Splits the claim into entries. A string may be names separated by spaces or commas, a JSON array, or the output of a
 * Java list's `toString`.
 */
function entriesOf(claim: unknown): unknown[] {
  if (typeof claim !== 'string') return [claim].flat();
  const listed = /^\[(.*)\]$/s.exec(claim)?.[1];
  try {
    if (listed?.includes('"')) return JSON.parse(claim) as unknown[];
  } catch {
    // It is not JSON, so it is split like any other text.
  }
  return (listed ?? claim).split(/[\s,]+/);
}

/** Returns the roles in one entry, or undefined for an unknown shape, because a wrong guess could grant access. */
function rolesIn(entry: unknown): string[] | undefined {
  if (typeof entry === 'string') return [entry];
  if (entry === null) return [];
  if (typeof entry !== 'object' || Array.isArray(entry)) return undefined;
  const fields = Object.entries(entry as Claims);
  // Spring Security uses the field `authority`. The other field names are accepted only when they are the only field,
  // because another field might restrict the role.
  const name = fields.find(([key]) => key === 'authority' || (fields.length === 1 && NAME_FIELDS.includes(key)))?.[1];
  if (typeof name === 'string') return [name];
  const isKeyedByRole = fields.every(([, value]) => typeof value === 'boolean' || isOrganizations(value));
  return isKeyedByRole ? fields.flatMap(([role, value]) => (value === false ? [] : role)) : undefined;
}

/** Detects Zitadel's format, where each role maps to the organizations that grant it: `{ numeric ID: domain }`. */
function isOrganizations(value: unknown): boolean {
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return false;
  const organizations = Object.entries(value);
  return (
    organizations.length > 0 && organizations.every(([id, domain]) => /^\d+$/.test(id) && typeof domain === 'string')
  );
}
