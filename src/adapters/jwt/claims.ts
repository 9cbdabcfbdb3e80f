import type { Claims } from '../../domain/login/claims.js';

/** Parses claims, keeping integers as strings. As numbers, two different 64-bit user IDs could round to one value. */
export function parseClaims(json: string): Claims {
  const quoteInteger = (part: string): string => (/^-?\d+$/.test(part) ? `"${part}"` : part);
  return JSON.parse(json.trim().replace(/"(?:[^"\\]|\\.)*"|-?\d[\d.eE+-]*/g, quoteInteger)) as Claims;
}
