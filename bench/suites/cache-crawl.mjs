// What a folder cache adds to a crawl of 100 KB pages that nginx sends as gzip, beside the same Session with no cache.
// `--rows` chooses among `table`, `sites` and `slow`, and `--rounds` says how often each is run.
import { execFileSync } from "node:child_process";
import { readdirSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { gzipSync } from "node:zlib";
import { PAGE_COUNT, page } from "../../test/interop/web/sites.mjs";
import { median } from "../measure.mjs";
import { withNginx } from "../with-nginx.mjs";

const PASS = fileURLToPath(new URL("../cache-pass.mjs", import.meta.url));
const LOCATIONS = `
  gzip_static always;
  location /fresh/ { rewrite ^/fresh(.*) $1 break; expires 1h; }
  location /stale/ { rewrite ^/stale(.*) $1 break; expires epoch; }
  location = /robots.txt { return 200 "User-agent: *\\nDisallow: /private"; }`;

/** A child of ours would start with this process's peak as its own. */
const pass = (options) =>
  JSON.parse(execFileSync("sh", ["-c", '"$0" "$1" "$2"; exit', process.execPath, PASS, JSON.stringify(options)]));

const bytesIn = (folder) => readdirSync(folder).reduce((sum, name) => sum + statSync(join(folder, name)).size, 0);

function threePasses(url, folder, size) {
  const [fresh, stale] = ["fresh", "stale"].map((path) => ({ ...size, url: `${url}/${path}`, expected: "fetched" }));
  const plain = pass(fresh);
  const empty = pass({ ...fresh, folder });
  empty.share = bytesIn(folder) / empty.sentBytes;
  const hits = pass({ ...fresh, folder, expected: "hit" });
  rmSync(folder, { recursive: true });
  pass({ ...stale, folder });
  const unchanged = pass({ ...stale, folder, expected: "revalidated" });
  return { plain, "empty cache": empty, "all fresh": hits, "all 304": unchanged };
}

function slowPass(url, folder, { count }) {
  const options = { count, url: `${url}/fresh`, expected: "fetched" };
  const plain = pass(options);
  return { plain, "empty cache": pass({ ...options, folder, writeMs: (10 * plain.ms) / count }) };
}

const ROWS = {
  table: ["5,000 pages, 64 at once", threePasses, { count: 5000 }],
  sites: ["20,000 pages on 100 sites with robots.txt, 4 at once on each", threePasses, { count: 20_000, sites: 100 }],
  slow: ["5,000 pages, 64 at once, with a store that is ten times too slow", slowPass, { count: 5000 }],
};

function print(title, rounds) {
  const of = (read) => median(rounds.map(read));
  const [ms, megabytes] = [of(({ plain }) => plain.ms), of(({ plain }) => plain.megabytes)];
  console.log(`${title}: with no cache ${(ms / 1000).toFixed(1)} s, and a peak of ${Math.round(megabytes)} MB`);
  for (const name of Object.keys(rounds[0]).slice(1)) {
    const times = (field) => of((round) => round[name][field] / round.plain[field]).toFixed(2);
    const more = Math.round(of((round) => round[name].megabytes - round.plain.megabytes));
    const { share } = rounds[0][name];
    const folder = share ? `, the folder ${share.toFixed(2)} x the bytes sent` : "";
    console.log(
      `  ${name}: ${times("ms")} x the time (CPU ${times("cpuMs")} x), ${more < 0 ? "" : "+"}${more} MB${folder}`,
    );
  }
}

export async function run({ rows, rounds = 3 }) {
  const pages = Array.from({ length: PAGE_COUNT }, (_, number) => [`${number}.html.gz`, gzipSync(page(number))]);
  await withNginx({ files: Object.fromEntries(pages), locations: LOCATIONS }, ({ url, root }) => {
    for (const [name, [title, measure, size]] of Object.entries(ROWS)) {
      if (rows && !rows.split(",").includes(name)) continue;
      const folder = join(root, "cache");
      const once = () => {
        rmSync(folder, { recursive: true, force: true });
        return measure(url, folder, size);
      };
      print(title, Array.from({ length: Number(rounds) }, once));
    }
  });
}
