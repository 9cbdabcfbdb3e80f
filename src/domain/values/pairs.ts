/** Splits a flat list into pairs, such as the fields of a Redis hash or a list of HTTP headers. */
export function pairsOf<Item>(flat: readonly Item[]): [Item, Item][] {
  return Array.from({ length: flat.length / 2 }, (_, index) => flat.slice(index * 2, index * 2 + 2) as [Item, Item]);
}
