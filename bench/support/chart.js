const [WIDTH, LABELS, LONGEST, ROW, TOP] = [720, 220, 450, 26, 44];

/**
 * Returns an SVG chart of horizontal bars. A bar is `{ name, low, median, high, isOurs }`, and its whisker runs from
 * `low` to `high`.
 */
export function barChart(title, bars) {
  const scale = LONGEST / Math.max(...bars.map(({ high }) => high));
  const x = (value) => (LABELS + value * scale).toFixed(1);
  const rows = bars.map(({ name, low, median, high, isOurs }, index) => {
    const y = TOP + index * ROW;
    return [
      `<text x="${LABELS - 10}" y="${y + 15}" text-anchor="end">${name}</text>`,
      `<rect x="${LABELS}" y="${y}" width="${(median * scale).toFixed(1)}" height="20" fill="${isOurs ? '#3b6fd4' : '#a8b0bd'}"/>`,
      `<path d="M${x(low)} ${y + 10}H${x(high)}" stroke="#1c2330"/>`,
      `<text x="${x(high)}" dx="8" y="${y + 15}">${median.toFixed(2)}</text>`,
    ].join('');
  });
  const height = TOP + bars.length * ROW + 6;
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${WIDTH} ${height}" width="${WIDTH}" font-family="sans-serif" font-size="13" fill="#1c2330">`,
    `<rect width="100%" height="100%" fill="#fff"/><text x="12" y="24" font-weight="bold">${title}</text>`,
    ...rows,
    '</svg>\n',
  ].join('\n');
}
