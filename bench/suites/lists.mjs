// `session.each`: its memory on a long list, its speed beside a hand-written pool, and whether the order of a list matters.
// The last row needs Linux and root, for the simulated web.
import { execFile } from "node:child_process";
import { promisify } from "node:util";
import { Session } from "urllib-ts";
import { canStartWeb, pageUrl, site, startWeb } from "../../test/interop/web/web.mjs";
import { ONE_KB } from "../calls.mjs";
import { compare, median, spread, takeTurns } from "../measure.mjs";
import { withNginx } from "../with-nginx.mjs";

const several = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const onNginx = (work) => withNginx({ files: { "small.json": ONE_KB } }, ({ url }) => work(`${url}/small.json`));

/** Each size has a process of its own, with Node's default heap. */
async function memory(url) {
  for (const count of [200_000, 1_000_000]) {
    const code = `
      import { Session } from "urllib-ts";
      function* urls() { for (let index = 0; index < ${count}; index++) yield "${url}?" + index; }
      let good = 0;
      for await (const { response } of new Session().each(urls())) if ((await response?.text())?.length === ${ONE_KB.length}) good++;
      console.log(JSON.stringify([good, process.resourceUsage().maxRSS / 1024, process.uptime()]));`;
    const { stdout } = await promisify(execFile)(process.execPath, ["--input-type=module", "-e", code]);
    const [good, megabytes, seconds] = JSON.parse(stdout);
    if (good !== count) throw new Error(`${good} of ${count} pages came`);
    const peak = `a peak of ${Math.round(megabytes)} MB, in ${seconds.toFixed(1)} s`;
    console.log(`${count.toLocaleString("en")} URLs from a generator: ${peak}`);
  }
}

async function speed(url) {
  const urls = several(3000, (index) => `${url}?${index}`);
  const check = async (response) => {
    if ((await response.text()) !== ONE_KB) throw new Error("wrong body");
  };
  for (const [atOnce, options] of [
    [6, {}],
    [100, { throttle: { concurrency: 100 } }],
  ]) {
    const session = new Session(options);
    const ours = async () => {
      for await (const { response } of session.each(urls)) await check(response);
      return urls.length;
    };
    const pool = async () => {
      const remaining = urls.values();
      const worker = async () => {
        for (const next of remaining) await check(await session.get(next));
      };
      await Promise.all(several(atOnce, worker));
      return urls.length;
    };
    await compare(`each, 1 KB replies, ${atOnce} at once`, { ours, peers: { "a hand-written pool": pool } });
    session.close();
  }
}

/** A pool takes the sorted list one site after another, and so at one site's pace. */
async function order(rounds) {
  if (!canStartWeb) return console.log("skipped: the simulated web needs Linux and root");
  const [sites, pages] = [50, 20];
  const sorted = several(sites * pages, (index) => pageUrl(site(Math.floor(index / pages)), index));
  // A step that shares no factor with the length visits every place once.
  const shuffled = sorted.map((_, index) => sorted[(index * 387) % sorted.length]);
  const LOOPS = {
    each: "for await (const { response } of session.each(urls)) await read(response);",
    pool: `const remaining = urls.values();
      await Promise.all(Array.from({ length: 100 }, async () => { for (const url of remaining) await read(await session.get(url)); }));`,
  };
  const web = await startWeb();
  const timed = (loop, urls) => async () => {
    const { status, stdout, stderr } = await web.script(`
      const [urls, session] = [${JSON.stringify(urls)}, new urllib.Session({ throttle: { concurrency: 4, perSecond: 4 } })];
      const read = async (response) => { if (!(await response.text()).endsWith("</html>\\n")) throw new Error("wrong page"); };
      ${LOOPS[loop]}
      console.log(process.uptime());`).done;
    if (status !== 0) throw new Error(stderr);
    return Number(stdout);
  };
  try {
    const times = await takeTurns({ sorted: timed("each", sorted), shuffled: timed("each", shuffled) }, rounds);
    const ratios = times.sorted.map((time, round) => time / times.shuffled[round]);
    console.log(`${pages} pages on each of ${sites} sites, 4 a second, sorted by site: ${spread(times.sorted)} s`);
    console.log(`  ${spread(ratios)} times as long as shuffled, which takes ${median(times.shuffled).toFixed(2)} s`);
    console.log(`  a hand-written pool of 100 takes ${(await timed("pool", sorted)()).toFixed(2)} s`);
  } finally {
    await web.stop();
  }
}

export async function run({ rows = "memory,speed,order", rounds = "3" }) {
  const chosen = rows.split(",");
  if (chosen.includes("memory")) await onNginx(memory);
  if (chosen.includes("speed")) await onNginx(speed);
  if (chosen.includes("order")) await order(Number(rounds));
}
