type Signs = readonly (readonly [name: string, sign: RegExp])[];

/** The first that fits wins, since most browsers also claim to be those further down. */
const BROWSERS: Signs = [
  ['Edge', /\bEdg(e|A|iOS)?\//],
  ['Opera', /\bOPR\//],
  ['Samsung Internet', /\bSamsungBrowser\//],
  ['Firefox', /\b(Firefox|FxiOS)\//],
  ['Chrome', /(Chrome|Chromium|CriOS)\//],
  ['Safari', /\bSafari\//],
];

const SYSTEMS: Signs = [
  ['iPhone', /\biPhone\b/],
  ['iPad', /\biPad\b/],
  ['Android', /\bAndroid\b/],
  ['ChromeOS', /\bCrOS\b/],
  ['Windows', /\bWindows\b/],
  ['macOS', /\bMacintosh\b/],
  ['Linux', /\bLinux\b/],
];

const MAX_UNKNOWN_LENGTH = 40;

/** "Chrome on macOS". A program that is no browser goes by the name that it gives first, such as "curl". */
export function deviceOf(userAgent: string | null): string {
  if (!userAgent) return 'Unknown device';
  const [browser, system] = [BROWSERS, SYSTEMS].map((signs) => signs.find(([, sign]) => sign.test(userAgent))?.[0]);
  const program = /^(?!Mozilla\/)([\w.-]+)\//.exec(userAgent)?.[1]?.slice(0, MAX_UNKNOWN_LENGTH);
  if (system) return `${browser ?? program ?? 'A browser'} on ${system}`;
  return browser ?? program ?? userAgent.slice(0, MAX_UNKNOWN_LENGTH);
}
