// A bar chart as SVG. It has a background of its own, so that it reads on light and dark pages alike.
const WIDTH = 720;
const [LABELS_END, BARS_END] = [150, 640];
const [TOP, ROW, BAR] = [66, 30, 20];

/** `bars` are `{ label, value, isOurs }`. They are drawn from zero, shortest first. */
export function barChart({ title, subtitle, bars }) {
  const sorted = bars.toSorted((first, second) => first.value - second.value);
  const height = TOP + sorted.length * ROW + 10;
  const rows = sorted.map(({ label, value, isOurs }, index) => {
    const y = TOP + index * ROW;
    const length = Math.round(((BARS_END - LABELS_END) * value) / sorted.at(-1).value);
    const weight = isOurs ? ' font-weight="bold"' : "";
    const shown = value.toFixed(1);
    return [
      `<text x="${LABELS_END - 10}" y="${y + 15}" text-anchor="end"${weight}>${label}</text>`,
      `<rect x="${LABELS_END}" y="${y}" width="${length}" height="${BAR}" fill="${isOurs ? "#2563eb" : "#a8b1bd"}"/>`,
      `<text x="${LABELS_END + length + 8}" y="${y + 15}"${weight}>${shown}</text>`,
    ].join("");
  });
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${height}" viewBox="0 0 ${WIDTH} ${height}" role="img" font-family="system-ui, sans-serif" font-size="14" fill="#1f2328">`,
    `<title>${title}</title>`,
    `<rect width="${WIDTH}" height="${height}" rx="6" fill="#fff"/>`,
    `<text x="20" y="28" font-size="16" font-weight="bold">${title}</text>`,
    `<text x="20" y="48" font-size="13" fill="#59636e">${subtitle}</text>`,
    ...rows,
    "</svg>\n",
  ].join("\n");
}
