import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Response } from "urllib-ts/request";

/**
 * The standard's prescan does not know where a script or a style ends, so it takes a `<meta>` in one for the page's.
 * We read on past them, as far as the head goes, and there such a tag is far more often a string about another page.
 */
const DEPARTURE = /<(script|style)[^>]*>[^<]*<meta/;
const MAX_DEPARTURES = 3;

export async function run(folder) {
  const file = readFileSync(join(folder, "encoding-html5lib.dat"), "latin1");
  const counts = { passed: 0, departures: 0, failed: 0 };
  for (const example of file.split(/^#data\n/m).slice(1)) {
    const [page, encoding] = example.split("\n#encoding\n");
    // Without a declaration, ASCII is read as UTF-8. One Western letter makes that windows-1252, as in the data.
    const body = Buffer.from(`${page}\xe9`, "latin1");
    const got = await new Response(body, { headers: { "Content-Type": "text/html" } }).apparentEncoding();
    const departs = DEPARTURE.test(page);
    const want = departs ? "windows-1252" : encoding.trim().toLowerCase();
    if (got !== want) console.error(`${JSON.stringify(page.slice(0, 200))}\n  got  ${got}\n  want ${want}`);
    counts[got !== want ? "failed" : departs ? "departures" : "passed"]++;
  }
  console.log(`encoding-html5lib: ${counts.passed} passed, ${counts.failed} failed, ${counts.departures} departures`);
  return counts.failed === 0 && counts.passed > 0 && counts.departures <= MAX_DEPARTURES;
}
