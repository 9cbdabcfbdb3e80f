// Evaluates Spring's profile expressions, such as `prod & (eu | us)` and `!test`.

const MAX_TOKENS = 200;

/** Returns undefined if the expression is malformed. As in Spring, `&` and `|` cannot be mixed without parentheses. */
export function matchesProfiles(expression: string, active: ReadonlySet<string>): boolean | undefined {
  const tokens = (expression.match(/[()&|!]|[^()&|!]+/g) ?? []).flatMap((token) => token.trim() || []);
  if (tokens.length > MAX_TOKENS) return undefined;

  const operand = (): boolean | undefined => {
    const token = tokens.shift();
    if (token === undefined || /^[)&|]$/.test(token)) return undefined;
    if (token !== '!' && token !== '(') return active.has(token);
    const inner = token === '!' ? operand() : sequence();
    if (token === '!') return inner === undefined ? undefined : !inner;
    return tokens.shift() === ')' ? inner : undefined;
  };
  const sequence = (): boolean | undefined => {
    const values = [operand()];
    const operator = tokens[0] === '&' ? '&' : '|';
    while (tokens[0] === operator) {
      tokens.shift();
      values.push(operand());
    }
    if (values.includes(undefined)) return undefined;
    return operator === '&' ? values.every(Boolean) : values.some(Boolean);
  };

  const result = sequence();
  return tokens.length === 0 ? result : undefined;
}
