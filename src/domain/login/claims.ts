/** The claims of a JWT, or of an OpenID provider's userinfo. */
export type Claims = Readonly<Record<string, unknown>>;

/**
 * Returns the claim at a dotted path. A name may itself contain dots, like `my.app` in `resource_access.my.app.roles`,
 * so every way of splitting the path is tried. If the path reaches a list, the rest of the path is applied to each
 * entry.
 */
export function claimAt(node: unknown, path: string): unknown {
  if (typeof node !== 'object' || node === null) return undefined;
  const member = (name: string): unknown => (Object.hasOwn(node, name) ? (node as Claims)[name] : undefined);
  let found: unknown = member(path) ?? undefined;
  for (const { index } of path.matchAll(/\./g)) found ??= claimAt(member(path.slice(0, index)), path.slice(index + 1));
  if (found !== undefined || !Array.isArray(node)) return found;
  const inEntries = node.flatMap((entry) => claimAt(entry, path) ?? []);
  return inEntries.length > 0 || node.length === 0 ? inEntries : undefined;
}
