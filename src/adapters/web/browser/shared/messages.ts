import { END_EXPLANATIONS } from '../../../../domain/session/end-explanations.js';

const ENDINGS: Readonly<Record<string, string>> = {
  ...END_EXPLANATIONS,
  TIMEOUT: 'Your session ran out of time.',
  BAD_CREDENTIALS: 'The admin token is wrong.',
};

export function endMessageFor(code: string): string {
  return ENDINGS[code] ?? 'Your session has ended.';
}

/** Turns a code into a label. For example, `IDLE_TIMEOUT` becomes "Idle timeout". */
export function labelFor(code: string): string {
  const words = code.charAt(0) + code.slice(1).toLowerCase().replaceAll('_', ' ');
  return words.replace(/^Ip /, 'IP ');
}

export function countOf(count: number, noun: string): string {
  return `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
}

/** Formats seconds as a countdown, such as `29:59`, `7:59:59` or `29 days 23 hours`. */
export function clock(seconds: number): string {
  if (seconds >= 86_400) {
    const [days, hours] = [Math.floor(seconds / 86_400), Math.floor((seconds % 86_400) / 3600)];
    return hours > 0 ? `${countOf(days, 'day')} ${countOf(hours, 'hour')}` : countOf(days, 'day');
  }
  const two = (value: number): string => String(Math.floor(value)).padStart(2, '0');
  const [hours, minutes] = [Math.floor(seconds / 3600), Math.floor((seconds % 3600) / 60)];
  return `${hours > 0 ? `${hours}:${two(minutes)}` : minutes}:${two(seconds % 60)}`;
}

/** Formats a duration in the largest suitable unit. */
export function span(seconds: number): string {
  if (seconds < 60) return `${Math.round(seconds)} s`;
  if (seconds < 3570) return `${Math.round(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.round(seconds / 360) / 10} h` : `${Math.round(seconds / 86_400)} days`;
}

const MOMENT = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'medium' });

export function moment(time: string): string {
  return MOMENT.format(new Date(time));
}

/** The stored time of last use may be a minute out of date, so anything more recent is shown as "just now". */
export function ago(time: string): string {
  const seconds = (Date.now() - Date.parse(time)) / 1000;
  return seconds < 90 ? 'just now' : `${span(seconds)} ago`;
}
