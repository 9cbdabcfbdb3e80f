import { pino, type DestinationStream } from 'pino';
import type { Logger } from '../../application/ports/logger.js';

/** JSON lines on standard output, or readable text when that is a terminal. */
export function createLogger(level: string): Logger {
  const options = {
    level,
    base: undefined,
    timestamp: pino.stdTimeFunctions.isoTime,
    formatters: { level: (label: string) => ({ level: label }) },
  };
  const terminal: DestinationStream = { write: (line) => void process.stdout.write(readable(line)) };
  return pino(options, process.stdout.isTTY ? terminal : pino.destination({ sync: true }));
}

/** Values stay quoted and escaped, so that a User-Agent cannot forge a line or drive the terminal. */
export function readable(line: string): string {
  const { time, level, msg, ...fields } = JSON.parse(line) as { time: string; level: string; msg: string };
  const details = Object.entries(fields).map(([name, value]) => ` ${name}=${JSON.stringify(value)}`);
  const text = `${time.slice(11, 23)} ${level.toUpperCase().padEnd(5)} ${msg}${details.join('')}`;
  return `${text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16)}`)}\n`;
}
