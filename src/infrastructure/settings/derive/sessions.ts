// Converts settings into the policies and options that the domain and application layers use.
import { join } from 'node:path';
import { readSettingFile } from '../../../adapters/files/secret-file.js';
import type { StorageOptions } from '../../../application/ports/storage/storage.js';
import type { StartPolicy } from '../../../application/sessions/start-session.js';
import type { ValidationPolicy } from '../../../application/sessions/validate-session.js';
import type { BindingPolicy } from '../../../domain/session/binding.js';
import { needsExactUse } from '../../../domain/session/session-limit.js';
import type { CookieLife } from '../../../domain/token/cookie-life.js';
import type { Settings } from '../schema/schema.js';

const RECORD_USE_EVERY_MS = 60_000;

export function usersSourceOf({ users }: Settings): NonNullable<Settings['users']['source']> {
  return users.source ?? 'file';
}

export function usersFileOf({ users, dataDir }: Settings): string {
  return users.file ?? join(dataDir, 'users.yml');
}

export function cookieLifeOf({ session }: Settings): CookieLife {
  return session.cookie.maxAge ?? 'idle';
}

/** Returns how long any session can last, including a remembered one. */
export function longestLifeOf({ session: { absoluteTimeout, rememberMe } }: Settings): number {
  return Math.max(absoluteTimeout, rememberMe.enabled ? rememberMe.timeout : 0);
}

function bindingPolicyOf({ session: { security } }: Settings): BindingPolicy {
  return { ...security, ip: security.validateIp, userAgent: security.validateUserAgent };
}

export function validationPolicyOf(settings: Settings): ValidationPolicy {
  const { refresh, concurrency } = settings.session;
  return {
    refresh: {
      mode: refresh.enabled ? refresh.policy : 'manual',
      threshold: refresh.threshold,
      recordUseEveryMs: needsExactUse(concurrency) ? 0 : Math.min(RECORD_USE_EVERY_MS, settings.admin.activeWindow / 2),
    },
    binding: bindingPolicyOf(settings),
    cookieLife: cookieLifeOf(settings),
  };
}

export function startPolicyOf(settings: Settings): StartPolicy {
  const { timeout, absoluteTimeout, concurrency, fixation, rememberMe } = settings.session;
  return {
    idleTimeoutMs: timeout,
    absoluteTimeoutMs: absoluteTimeout,
    rememberMs: rememberMe.enabled ? rememberMe.timeout : undefined,
    concurrency,
    fixation,
    binding: bindingPolicyOf(settings),
    cookieLife: cookieLifeOf(settings),
  };
}

export function storageOptionsOf({ session, audit }: Settings): StorageOptions {
  return {
    rememberEndedMs: session.rememberEnded,
    maxAnonymous: session.maxAnonymous,
    maxAnonymousBytes: session.maxAnonymousKb * 1024,
    maxBacklog: audit.enabled ? audit.maxBacklog : 0,
  };
}

export function readNamedFile(key: string, path: string | undefined): string | undefined {
  return path === undefined ? undefined : readSettingFile(key, path).toString();
}
