const DAY_MS = 86_400_000;
const MAX_REMEMBERED_DAYS = 64;
const dates = new Map<number, string>();

/** Returns what `toISOString` returns for whole milliseconds, several times faster. */
export function isoTime(ms: number): string {
  const day = Math.floor(ms / DAY_MS);
  let date = dates.get(day);
  if (date === undefined) {
    if (dates.size >= MAX_REMEMBERED_DAYS) dates.clear();
    date = new Date(ms).toISOString().replace(/T.*/, 'T');
    dates.set(day, date);
  }
  const ofDay = ms - day * DAY_MS;
  const millis = Math.floor(ofDay % 1000);
  const clock = `${twoDigits(ofDay / 3_600_000)}:${twoDigits((ofDay / 60_000) % 60)}:${twoDigits((ofDay / 1000) % 60)}`;
  return `${date}${clock}.${millis < 100 ? '0' : ''}${twoDigits(millis)}Z`;
}

function twoDigits(number: number): string {
  return `${number < 10 ? '0' : ''}${Math.floor(number)}`;
}
