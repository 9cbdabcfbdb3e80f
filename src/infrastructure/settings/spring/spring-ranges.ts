// Brings durations that Spring accepts into the ranges of sessiond's settings.
import { formatDuration, parseDuration } from '../../../domain/values/duration.js';

interface Range {
  readonly min: string;
  readonly max: string;
  /** Whether a negative value means "for ever" in Spring. */
  readonly hasEndless?: boolean;
}

const RANGES: Readonly<Record<string, Range>> = {
  'redis.timeout': { min: '10ms', max: '5m' },
  'redis.connect-timeout': { min: '10ms', max: '5m' },
  'session.timeout': { min: '1ms', max: '3650d', hasEndless: true },
  'session.cookie.max-age': { min: '1ms', max: '3650d' },
};

export interface Fitted {
  /** Undefined if the default applies instead. */
  readonly raw: unknown;
  /** Completes a sentence that starts with the Spring key. */
  readonly warning?: string;
}

/** Text that is not a duration is returned unchanged, so that the setting's parser refuses it. */
export function fitted(key: string, raw: unknown): Fitted {
  const range = RANGES[key];
  const ms = range && typeof raw === 'string' ? springDurationOf(raw) : undefined;
  if (range === undefined || ms === undefined) return { raw };
  if (ms < 0 && range.hasEndless) {
    return { raw: range.max, warning: `is negative, which means no limit, so ${key} is capped at ${range.max}` };
  }
  if (ms <= 0) return { raw: undefined, warning: `is not above 0, so it does not set ${key}` };
  if (ms > (parseDuration(range.max) ?? 0)) {
    return { raw: range.max, warning: `is longer than ${key} allows, so it is capped at ${range.max}` };
  }
  if (ms < (parseDuration(range.min) ?? 0)) {
    return { raw: range.min, warning: `is shorter than ${key} allows, so it is raised to ${range.min}` };
  }
  return { raw: formatDuration(Math.round(ms)) };
}

/** Returns milliseconds. Spring also allows a sign, microseconds and nanoseconds. */
function springDurationOf(text: string): number | undefined {
  const [, sign = '', innerSign = '', rest = ''] = /^([-+]?)(?:pt(-))?(.*)$/is.exec(text.trim()) ?? [];
  const [, digits, unit] = /^(\d+)([un])s$/i.exec(rest) ?? [];
  const ms =
    unit === undefined
      ? parseDuration(innerSign ? `pt${rest}` : rest)
      : Number(digits) / (unit.toLowerCase() === 'u' ? 1e3 : 1e6);
  return ms !== undefined && `${sign}${innerSign}`.includes('-') ? -ms : ms;
}
