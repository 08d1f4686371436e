// The names and pages of the simulated web. Its addresses are from the range that RFC 2544 keeps for benchmarks.
export const DOMAIN = "web.test";
export const PAGE_COUNT = 32;
export const PAGE_BYTES = 100_000;

/** Has an address of its own, for any number up to 60,000. */
export const site = (number) => `site-${number}.${DOMAIN}`;
/** Does not exist. */
export const missingSite = (number) => `missing-${number}.${DOMAIN}`;
/** The name server never answers for it. */
export const silentSite = (number) => `silent-${number}.${DOMAIN}`;
/** The name server answers SERVFAIL for it. */
export const failingSite = (number) => `failing-${number}.${DOMAIN}`;
/** Has an address, which drops every packet. */
export const droppingSite = (number) => `dropping-${number}.${DOMAIN}`;

export const pageUrl = (host, number = 0, scheme = "https") =>
  `${scheme}://${host}/page/${number % PAGE_COUNT}?${number}`;

export function addressOf(name) {
  const [, kind, digits] = /^(site|dropping)-(\d+)\.web\.test$/.exec(name) ?? [];
  if (!kind) return undefined;
  const number = Number(digits);
  return `198.${kind === "site" ? 18 : 19}.${1 + Math.floor(number / 250)}.${1 + (number % 250)}`;
}

/** HTML of PAGE_BYTES bytes, which gzip takes to about a third. As in most real pages, a few characters are not ASCII. */
export function page(number) {
  let state = number + 1;
  const random = () => {
    state = (Math.imul(state, 1_664_525) + 1_013_904_223) >>> 0;
    return state / 2 ** 32;
  };
  const skewed = (choices) => choices[Math.floor(random() ** 3 * choices.length)];
  const several = (count, make) => Array.from({ length: count }, make);
  const newWord = () => several(2 + Math.floor(random() * 8), () => skewed("etaoinshrdlcumwfgypbvkjxqz")).join("");
  const vocabulary = several(4000, newWord);
  const words = (count, separator = " ") => several(count, () => skewed(vocabulary)).join(separator);

  const end = "</body></html>\n";
  let html = `<!doctype html><html lang="en"><head><meta charset="utf-8"><title>Page ${number}</title></head><body>\n`;
  while (html.length < PAGE_BYTES - 2000) {
    const link = `<a href="/${words(3, "/")}?id=${Math.floor(random() * 1e9)}">${words(4)}</a>`;
    html += `<div class="card card-${words(1)}"><h2 class="title">${link}</h2><p class="summary">${words(36)}</p></div>\n`;
    if (random() < 0.2) html += `<blockquote>“${words(8)}” — café</blockquote>\n`;
  }
  return html + " ".repeat(PAGE_BYTES - Buffer.byteLength(html + end)) + end;
}
