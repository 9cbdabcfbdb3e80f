import {
  CLOCK_TOLERANCE_MS,
  isEndedBy,
  LOGOUT_TOKEN_LIFE_MS,
  type LogoutNotice,
} from '../../domain/login/provider-session.js';
import { fillTemplate, type UserIdTemplate } from '../../domain/login/provider-user.js';
import type { EndCause } from '../../domain/session/ending.js';
import { scanSessions } from '../admin/scan-sessions.js';
import type { Budget } from '../budget.js';
import { reasonOf, SessiondError } from '../errors.js';
import type { OpenIdProvider } from '../ports/identity/openid-provider.js';
import type { MarkerStore } from '../ports/storage/marker-store.js';
import type { SessionDirectory } from '../ports/storage/session-directory.js';
import type { SessionStore } from '../ports/storage/session-store.js';
import type { Logger } from '../ports/telemetry/logger.js';
import type { RequestContext } from '../sessions/request-context.js';
import type { LogoutHints } from './logout-hints.js';
import type { RecentLogouts } from './recent-logouts.js';

export const PROVIDER_LOGOUT: EndCause = { code: 'LOGOUT', actor: 'oidc-provider' };

interface Services {
  readonly provider: OpenIdProvider;
  readonly hints: LogoutHints;
  readonly recentLogouts: RecentLogouts;
  readonly store: SessionStore;
  readonly directory: SessionDirectory;
  readonly markers: MarkerStore;
  readonly logger: Logger;
}

/** Ends the sessions that a provider's logout token names. */
export class BackChannelLogout {
  constructor(
    private readonly services: Services,
    private readonly template: UserIdTemplate,
  ) {}

  /** A token that has had its effect does nothing more. One that met an outage can be sent again. */
  async run(requestContext: RequestContext, token: string): Promise<void> {
    const { store, directory, markers, recentLogouts } = this.services;
    const { budget } = requestContext;
    const notice = await budget.excluding(() => this.verify(requestContext, token));
    const marker = `oidc-logout:${notice.id}`;
    if (await markers.has(marker, budget)) return;
    await recentLogouts.add(notice, budget);

    // A scan of all sessions can outlast the request's budget, so each of these calls has its own.
    for await (const sessions of scanSessions(directory, await this.userIdOf(notice, budget))) {
      const named = sessions.filter(({ authentication }) => isEndedBy(notice, authentication));
      await Promise.all(named.map(({ id }) => store.end(id, PROVIDER_LOGOUT)));
    }
    await markers.add(marker, LOGOUT_TOKEN_LIFE_MS + 3 * CLOCK_TOLERANCE_MS);
  }

  private async verify({ client }: RequestContext, token: string): Promise<LogoutNotice> {
    try {
      return await this.services.provider.verifyLogoutToken(token);
    } catch (error) {
      if (error instanceof SessiondError && error.code === 'INVALID_REQUEST')
        this.services.logger.warn({ ...client, reason: reasonOf(error) }, 'A logout token was refused');
      throw error;
    }
  }

  /** Returns undefined if the user is not known, so that all sessions must be searched. */
  private async userIdOf({ sub, sid }: LogoutNotice, budget: Budget): Promise<string | undefined> {
    const noted = sid === undefined ? undefined : await this.services.hints.takeUserId(sid, budget);
    return sub !== undefined && this.template.claim === 'sub' ? fillTemplate(this.template, sub) : noted;
  }
}
