import { isRecord, isUnset } from './kinds.js';

/** The value of a name in `${name}`, or undefined if there is none. */
export type Lookup = (name: string) => string | undefined;

const START = /\$\{([\w.-]+)(?=[:}])/g;

/** Runs on parsed values, so that a variable's text cannot change the file's structure. */
export function substitute(raw: unknown, lookup: Lookup): unknown {
  const inner = (value: unknown): unknown => substitute(value, lookup);
  if (Array.isArray(raw)) return raw.map(inner).filter((item) => !isUnset(item));
  if (isRecord(raw)) return Object.fromEntries(Object.entries(raw).map(([name, value]) => [name, inner(value)]));
  return typeof raw === 'string' ? fillIn(raw, lookup) : raw;
}

/** Replaces `${name}` and `${name:default}`. A default may hold more of them; a value that was looked up may not. */
export function fillIn(text: string, lookup: Lookup): string {
  let [filled, done] = ['', 0];
  for (const { 0: start, 1: name = '', index } of text.matchAll(START)) {
    const end = index < done ? undefined : closingBraceOf(text, index + start.length);
    if (end === undefined) continue;
    filled += text.slice(done, index) + (lookup(name) ?? fillIn(text.slice(index + start.length + 1, end), lookup));
    done = end + 1;
  }
  return filled + text.slice(done);
}

function closingBraceOf(text: string, from: number): number | undefined {
  let depth = 1;
  for (const { 0: brace, index } of text.slice(from).matchAll(/\$\{|\}/g)) {
    depth += brace === '}' ? -1 : 1;
    if (depth === 0) return from + index;
  }
  return undefined;
}
