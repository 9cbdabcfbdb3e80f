// The patterns of handlers and hooks: the syntax of Spring's AntPathMatcher, and `:name` for a whole segment.

export type Params = Readonly<Record<string, string>>;

interface Wildcard {
  readonly kind: 'character' | 'characters' | 'variable' | 'anything' | 'segments';
  readonly name?: string;
  readonly regex?: RegExp;
}

export interface DestinationPattern {
  readonly text: string;
  /** A string stands for itself. */
  readonly parts: readonly (string | Wildcard)[];
  readonly hasSpringSyntax: boolean;
}

export class PatternError extends Error {}

const PART = /\/:[^/]*|\/\*\*(?=\/|$)|\*\*|\{(?:\\.|\{[^{}]*\}|[^{}\\])*\}|[^]/gu;
const WILDCARDS = new Map<string, Wildcard>([
  ['?', { kind: 'character' }],
  ['*', { kind: 'characters' }],
  ['**', { kind: 'anything' }],
  ['/**', { kind: 'segments' }],
]);

/** Syntax of other libraries. Taken literally, it would make a pattern that never matches what its author meant. */
const MISTAKES: readonly (readonly [RegExp, string])[] = [
  [/[{}]/, 'has a brace without a partner'],
  [/[/.][#>](?=[/.]|$)/, 'has a wildcard of another broker. Write * or ** instead'],
  [/\.:\w/, 'has :name inside a segment. Write {name} instead'],
];

/** Throws a PatternError, whose message completes the sentence "The pattern ...". */
export function parsePattern(text: string): DestinationPattern {
  if (text.includes('${')) throw new PatternError('has a ${...} placeholder, which is not expanded');
  const written = text.match(PART) ?? [];
  const parts = written.flatMap(partsOf);
  const literals = parts.map((part) => (typeof part === 'string' ? part : '*')).join('');
  const mistake = MISTAKES.find(([syntax]) => syntax.test(literals));
  if (mistake) throw new PatternError(mistake[1]);

  const hasSpringSyntax = written.some((part) => WILDCARDS.has(part) || part.startsWith('{'));
  const names = wildcardsOf(parts).flatMap(({ name }) => name ?? []);
  if (hasSpringSyntax && new Set(names).size < names.length) throw new PatternError('uses one name twice');
  return { text, parts, hasSpringSyntax };
}

function partsOf(written: string): (string | Wildcard)[] {
  if (written.startsWith('/:')) {
    if (/[?*+(){}]/.test(written)) throw new PatternError(`has ${written}, but :name takes no modifier`);
    return ['/', { kind: 'variable', name: written.slice(2) }];
  }
  if (!written.startsWith('{') || written === '{') return [WILDCARDS.get(written) ?? written];
  const [, name, source] = /^\{([\p{L}\p{N}_$.-]+)(?::(.+))?\}$/su.exec(written) ?? [];
  if (name === undefined) throw new PatternError(`has ${written}, which is neither {name} nor {name:regex}`);
  return [{ kind: 'variable', name, ...(source !== undefined && { regex: regexOf(source) }) }];
}

function regexOf(source: string): RegExp {
  if (source.replace(/\[(?:\\.|[^\]\\])*\]/g, '').includes('/'))
    throw new PatternError(`has ${source}, but a variable cannot span segments. Write ** instead`);
  // Java accepts any escaped punctuation, and a hyphen after a class such as \w. The `u` flag accepts neither.
  const strict = source.replace(/\\[dsw]-|\\./gis, (escape) => {
    if (escape.length === 3) return `${escape.slice(0, 2)}\\x2d`;
    return /[ -/:-@[-`{-~]/.test(escape.slice(1)) ? `\\x${escape.charCodeAt(1).toString(16)}` : escape;
  });
  try {
    // The source is compiled alone first, because the added group could balance stray parentheses.
    return new RegExp(`^(?:${new RegExp(strict, 'su').source})$`, 'su');
  } catch {
    throw new PatternError(`has ${source}, which is not a regular expression that JavaScript accepts`);
  }
}

/** Returns the values of the pattern's variables, or undefined if the destination does not match. */
export function matchPattern({ parts, hasSpringSyntax }: DestinationPattern, destination: string): Params | undefined {
  const params = matchParts(parts, destination);
  if (params || !hasSpringSyntax || !destination.includes('//')) return params;
  // Spring ignores empty segments.
  return matchParts(parts, destination.replace(/\/+/g, '/'));
}

/**
 * Tries each part once at each position. One regular expression would let a client choose a destination that backtracks
 * for seconds.
 */
function matchParts(parts: DestinationPattern['parts'], destination: string): Params | undefined {
  const known = new Map<number, Params | undefined>();

  const matchFrom = (index: number, start: number): Params | undefined => {
    const part = parts[index];
    if (part === undefined) return start === destination.length ? {} : undefined;
    if (typeof part === 'string')
      return destination.startsWith(part, start) ? matchFrom(index + 1, start + part.length) : undefined;
    const state = index * (destination.length + 1) + start;
    if (!known.has(state)) known.set(state, matchWildcard(part, index, start));
    return known.get(state);
  };

  const matchWildcard = (wildcard: Wildcard, index: number, start: number): Params | undefined => {
    const [shortest, longest] = endsOf(wildcard, destination, start);
    for (let end = longest; end >= shortest; end--) {
      const rest = splitsCharacter(destination, end) ? undefined : matchFrom(index + 1, end);
      if (!rest) continue;
      if (wildcard.name === undefined) return rest;
      const value = destination.slice(start, end);
      if (wildcard.regex?.test(value) ?? true) return { [wildcard.name]: value, ...rest };
    }
    return undefined;
  };

  return matchFrom(0, 0);
}

/** Returns the first and the last position at which a wildcard may end. */
function endsOf({ kind }: Wildcard, destination: string, start: number): [number, number] {
  const slashAt = destination.indexOf('/', start);
  const segmentEnd = slashAt < 0 ? destination.length : slashAt;
  switch (kind) {
    case 'character':
      return [start + 1, Math.min(segmentEnd, start + (splitsCharacter(destination, start + 1) ? 2 : 1))];
    case 'characters':
      return [start, segmentEnd];
    case 'variable':
      // A variable may be empty, but not its whole segment.
      return [destination[start - 1] === '/' && segmentEnd === start ? start + 1 : start, segmentEnd];
    case 'anything':
      return [start, destination.length];
    case 'segments':
      return [start, slashAt === start ? destination.length : start];
  }
}

function splitsCharacter(text: string, position: number): boolean {
  return (text.codePointAt(position - 1) ?? 0) > 0xffff;
}

/** Orders patterns much as Spring does: those that end in `/**` come last, and otherwise fewer wildcards come first. */
export function isMoreSpecific(one: DestinationPattern, other: DestinationPattern): boolean {
  const otherRanks = ranksOf(other);
  const differences = ranksOf(one).map((rank, index) => rank - (otherRanks[index] ?? 0));
  return (differences.find((difference) => difference !== 0) ?? 0) < 0;
}

function ranksOf({ text, parts }: DestinationPattern): number[] {
  const wildcards = wildcardsOf(parts);
  const count = (...kinds: Wildcard['kind'][]): number => wildcards.filter(({ kind }) => kinds.includes(kind)).length;
  const isCatchAll = text.endsWith('/**');
  return [
    Number(isCatchAll),
    isCatchAll ? -parts.length : count('characters', 'variable') + 2 * count('anything', 'segments'),
    -parts.length,
    count('anything', 'segments', 'characters', 'character'),
    -wildcards.filter(({ regex }) => regex).length,
  ];
}

/** Returns whether two patterns differ in nothing but the names of their variables. */
export function isSamePattern(one: DestinationPattern, other: DestinationPattern): boolean {
  const shapeOf = ({ parts }: DestinationPattern): string =>
    JSON.stringify(parts.map((part) => (typeof part === 'string' ? part : [part.kind, part.regex?.source])));
  return shapeOf(one) === shapeOf(other);
}

function wildcardsOf(parts: DestinationPattern['parts']): Wildcard[] {
  return parts.filter((part) => typeof part !== 'string');
}
