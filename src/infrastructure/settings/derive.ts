// Turns settings into the policies and options that the inner layers take.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { canonicalAddress } from '../../adapters/http/addresses.js';
import type { RedisOptions, Deployment } from '../../adapters/redis/redis-storage.js';
import { ConfigError } from '../../application/config-error.js';
import { reasonOf } from '../../application/errors.js';
import type { StorageOptions } from '../../application/ports/storage.js';
import type { ResumePolicy } from '../../application/resume-session.js';
import type { StartPolicy } from '../../application/start-session.js';
import type { BindingPolicy } from '../../domain/binding.js';
import type { CookieLife } from '../../domain/cookie-life.js';
import { needsExactUse } from '../../domain/session-limit.js';
import type { Settings } from './schema.js';

const NOTE_USE_EVERY_MS = 60_000;

export function usersFileOf({ users, dataDir }: Settings): string {
  return users.file ?? join(dataDir, 'users.yml');
}

export function auditUrlOf({ audit, dataDir }: Settings): string {
  return audit.url ?? `sqlite:${join(dataDir, 'audit.db')}`;
}

export function cookieLifeOf({ session }: Settings): CookieLife {
  return session.cookie.maxAge ?? 'idle';
}

function bindingPolicyOf({ session: { security } }: Settings): BindingPolicy {
  return { ...security, ip: security.validateIp, userAgent: security.validateUserAgent };
}

export function resumePolicyOf(settings: Settings): ResumePolicy {
  const { refresh, concurrency } = settings.session;
  return {
    refresh: {
      mode: refresh.enabled ? refresh.policy : 'manual',
      threshold: refresh.threshold,
      noteUseEveryMs: needsExactUse(concurrency) ? 0 : Math.min(NOTE_USE_EVERY_MS, settings.admin.activeWindow / 2),
    },
    binding: bindingPolicyOf(settings),
    cookieLife: cookieLifeOf(settings),
  };
}

export function startPolicyOf(settings: Settings): StartPolicy {
  const { timeout, absoluteTimeout, concurrency, fixation } = settings.session;
  return {
    idleTimeoutMs: timeout,
    absoluteTimeoutMs: absoluteTimeout,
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
    maxBacklog: audit.enabled ? audit.maxBacklog : 0,
  };
}

export function databaseOf({ url = '', database }: Settings['redis']): number {
  const written = URL.parse(url)?.pathname.slice(1);
  return written ? Number(written) : database;
}

export function usesTls({ url = '', tls }: Settings['redis']): boolean {
  return tls.enabled || URL.parse(url)?.protocol === 'rediss:';
}

export function redisOptionsOf(settings: Settings): RedisOptions {
  const { redis } = settings;
  const url = URL.parse(redis.url ?? '');
  const part = (written = ''): string | undefined => (written === '' ? undefined : decodeURIComponent(written));
  const address = {
    host: part(url?.hostname)?.replace(/^\[|\]$/g, '') ?? redis.host ?? '127.0.0.1',
    port: Number(part(url?.port) ?? redis.port ?? 6379),
  };
  const deployments: Record<Deployment['mode'], Deployment> = {
    standalone: { mode: 'standalone', address },
    cluster: { mode: 'cluster', nodes: redis.nodes.length > 0 ? redis.nodes : [address] },
    sentinel: { mode: 'sentinel', nodes: redis.nodes, ...redis.sentinel },
  };
  const readTls = (): object => ({
    ca: readNamedFile('redis.tls.ca-file', redis.tls.caFile),
    cert: readNamedFile('redis.tls.cert-file', redis.tls.certFile),
    key: readNamedFile('redis.tls.key-file', redis.tls.keyFile),
  });
  return {
    ...storageOptionsOf(settings),
    client: redis.client,
    deployment: deployments[redis.mode],
    timeoutMs: redis.timeout,
    waitReplicas: redis.waitReplicas,
    namespace: redis.namespace,
    spring:
      redis.layout === 'spring'
        ? { ...redis.spring, absoluteTimeoutMs: settings.session.absoluteTimeout, canonicalAddress }
        : undefined,
    access: {
      username: part(url?.username) ?? redis.username,
      password: part(url?.password) ?? redis.password,
      database: databaseOf(redis),
      tls: usesTls(redis) ? readTls() : undefined,
      connectTimeoutMs: redis.connectTimeout,
    },
  };
}

export function readNamedFile(key: string, path: string | undefined): string | undefined {
  try {
    return path === undefined ? undefined : readFileSync(path, 'utf8');
  } catch (error) {
    throw new ConfigError(`${key} is "${path ?? ''}", but must be a file that can be read: ${reasonOf(error)}`);
  }
}
