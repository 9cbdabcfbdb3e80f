import type { Logger } from '../../../../application/ports/telemetry/logger.js';
import { MAX_ROLES } from '../../../../domain/login/user.js';
import type { Authentication } from './context-reader.js';

const MAX_WARNINGS = 50;
const MAX_CLASS_NAME_LENGTH = 200;
const USE_ATTRIBUTES =
  'If the Spring application sets userId, username and roles at each of its logins, set redis.spring.user-source to attributes';
const UNKNOWN_TOKEN = "The token's class must extend AbstractAuthenticationToken, and have a field named principal";
const UNREADABLE = 'The security context is damaged, too large or too deep, or its name is not a valid user ID';
const CHECK_PRINCIPAL =
  'Check that the user ID is what the class gives Spring as its name, and set redis.spring.principal-name-path to that field';
const CHECK_TOKEN = 'Check that the class does not override getName(), getAuthorities() or isAuthenticated()';
const SET_PATH = "Set redis.spring.principal-name-path to the fields that hold the user's name, such as member.email";

/** Says why a Spring login does not appear as the operator may expect. Each warning is logged once for each class. */
export class IdentityWarnings {
  private readonly logged = new Set<string>();

  constructor(private readonly log: Logger) {}

  unreadableUser({ ownPrincipalClass, ownTokenClass }: Authentication, hasUserAttribute: boolean): void {
    const reason = ownPrincipalClass ? SET_PATH : ownTokenClass ? UNKNOWN_TOKEN : UNREADABLE;
    const message = "A Spring login is treated as anonymous, because its user's name cannot be read";
    this.once(message, hasUserAttribute ? `${reason}. ${USE_ATTRIBUTES}` : reason, ownPrincipalClass ?? ownTokenClass);
  }

  /** A class of the application may override the methods whose fields sessiond has read. */
  ownClasses({ ownPrincipalClass, ownTokenClass }: Authentication): void {
    const message = "A Spring login of the application's own class is read from its standard fields";
    if (ownPrincipalClass) this.once(message, CHECK_PRINCIPAL, ownPrincipalClass);
    if (ownTokenClass) this.once(message, CHECK_TOKEN, ownTokenClass);
  }

  leftoverAttributes(): void {
    this.once(
      "A session's userId attribute is ignored, because Spring has changed the session's ID since",
      USE_ATTRIBUTES,
    );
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
