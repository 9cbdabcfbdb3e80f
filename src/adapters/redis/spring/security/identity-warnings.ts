import type { Logger } from '../../../../application/ports/telemetry/logger.js';
import { MAX_ROLES } from '../../../../domain/login/user.js';

const MAX_WARNINGS = 50;
const MAX_CLASS_NAME_LENGTH = 200;
const USE_ATTRIBUTES =
  'If the Spring application sets userId and roles at each of its logins, set redis.spring.user-source to attributes';
const SET_PATH = "Set redis.spring.principal-name-path to the fields that hold the user's name, such as member.email";

/** Says why a Spring login does not appear as the operator may expect. Each warning is logged once for each class. */
export class IdentityWarnings {
  private readonly logged = new Set<string>();

  constructor(private readonly log: Logger) {}

  /** `className` is undefined if the security context could not be decoded. */
  unreadableUser(className: string | undefined, hasUserAttribute: boolean): void {
    const hints = [...(hasUserAttribute ? [USE_ATTRIBUTES] : []), ...(className === undefined ? [] : [SET_PATH])];
    const hint =
      hints.join('. Or: ') || 'The security context is damaged, too large or too deep, or its name is invalid';
    this.once("A Spring login is treated as anonymous, because its user's name cannot be read", hint, className);
  }

  attributesOutranked(): void {
    this.once(
      "A session's userId and roles attributes are ignored, because its security context differs",
      USE_ATTRIBUTES,
    );
  }

  factorsNotRequired(): void {
    this.once(
      'A Spring login with FACTOR_ authorities counts as signed in after its first factor',
      'Set redis.spring.required-authorities to the factors that the application requires, such as FACTOR_PASSWORD',
    );
  }

  unreadableAuthority(className: string): void {
    const hint = 'Use SimpleGrantedAuthority, or a class that keeps its value in a String field named authority';
    this.once("An authority of a Spring login cannot be read, so it is not among the user's roles", hint, className);
  }

  tooManyAuthorities(): void {
    this.once('A Spring login has too many authorities', `Only the first ${MAX_ROLES} become roles`);
  }

  private once(message: string, hint: string, fullClassName?: string): void {
    const className = fullClassName?.slice(0, MAX_CLASS_NAME_LENGTH);
    const key = [message, hint, className].join('\n');
    if (this.logged.has(key) || this.logged.size >= MAX_WARNINGS) return;
    this.logged.add(key);
    this.log.warn({ hint, className }, message);
  }
}
