import { isIP, isIPv4 } from 'node:net';
import ipaddr from 'ipaddr.js';

type Range = [ipaddr.IPv4 | ipaddr.IPv6, number];

/**
 * Returns the canonical form of an IP address, or undefined if the text is not an address. The zone and the port are
 * removed, and an IPv4-mapped address becomes IPv4.
 */
export function canonicalAddress(text: string): string | undefined {
  if (isIPv4(text)) return text;
  const bare = text
    .trim()
    .replace(/^\[(.*)\](:\d+)?$/, '$1')
    .replace(/^([\d.]+):\d+$/, '$1')
    .replace(/%.*/, '');
  const family = isIP(bare);
  if (family === 0) return undefined;
  if (family === 4) return bare;
  // ipaddr.js wrongly treats "::1.2.3.4" as an IPv4-mapped address. URL avoids that by rewriting every group in hex.
  const inHex = URL.parse(`http://[${bare}]`)?.hostname.slice(1, -1);
  return inHex && ipaddr.process(inHex).toString();
}

const DIGIT_ZERO = 48;
const PRIVATE_RANGES = new Set(['loopback', 'private', 'uniqueLocal', 'linkLocal', 'carrierGradeNat']);

/** `address` must be in canonical form. */
export function isPrivate(address: string): boolean {
  return PRIVATE_RANGES.has(ipaddr.parse(address).range());
}

/** Parses a single address or a CIDR range. Returns undefined if the text is neither. */
export function parseRange(text: string): Range | undefined {
  const [, written = '', bits] = /^([^/]+)(?:\/(\d{1,3}))?$/.exec(text) ?? [];
  const canonical = canonicalAddress(written);
  if (canonical === undefined || isIP(written) === 0) return undefined;
  const address = ipaddr.parse(canonical);
  const width = address.kind() === 'ipv4' ? 32 : 128;
  const mappedBits = width === 32 && isIP(written) === 6 ? 96 : 0;
  const prefix = bits === undefined ? width : Number(bits) - mappedBits;
  return prefix >= 0 && prefix <= width ? [address, prefix] : undefined;
}

/** The function that this returns takes an address in canonical form. */
export function rangeMatcher(texts: readonly string[]): (address: string) => boolean {
  const ranges = texts.map(parseRange).filter((range) => range !== undefined);
  if (ranges.length === 0) return () => false;
  const hasIPv6 = ranges.some(([network]) => network.kind() === 'ipv6');
  // This runs for every request behind a proxy, and ipaddr.js takes several microseconds to parse an IPv4 address.
  const spans = ranges.flatMap(([network, bits]) => {
    const size = 2 ** (32 - bits);
    return network.kind() === 'ipv4' ? { first: Math.floor(numberOf(network.toString()) / size) * size, size } : [];
  });
  return (text) => {
    if (!text.includes(':')) {
      const number = numberOf(text);
      return spans.some(({ first, size }) => number >= first && number < first + size);
    }
    if (!hasIPv6) return false;
    const address = ipaddr.parse(text);
    return ranges.some(([network, bits]) => network.kind() === 'ipv6' && address.match(network, bits));
  };
}

function numberOf(ipv4: string): number {
  let [number, octet] = [0, 0];
  for (let index = 0; index < ipv4.length; index++) {
    if (ipv4[index] !== '.') octet = octet * 10 + ipv4.charCodeAt(index) - DIGIT_ZERO;
    else {
      number = (number + octet) * 256;
      octet = 0;
    }
  }
  return number + octet;
}
