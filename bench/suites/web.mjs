// Lists and a download on a simulated web: a name server and nginx 40 ms away, HTTPS, and pages of 100 KB that travel as
// 34 KB of gzip. It needs Linux, root, and Debian's curl, iproute2, nginx-light, python3-aiohttp and python3-scrapy.
import { randomBytes } from "node:crypto";
import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import {
  canStartWeb,
  droppingSite,
  missingSite,
  pageUrl,
  silentSite,
  site,
  startWeb,
} from "../../test/interop/web/web.mjs";
import { barChart } from "../chart.mjs";
import { median, spread, takeTurns } from "../measure.mjs";
import { fetchList, PEERS } from "../web/clients.mjs";

const LIMITS = { total: 200, perSite: 4 };
const LABELS = { ours: "urllib-ts", curl: "curl --parallel", scrapy: "Scrapy" };
/** How long a list with dead sites may take. */
const DEAD_LIMIT_SECONDS = 50;

const several = (count, make) => Array.from({ length: count }, (_, index) => make(index));
const ratios = (times, others) => times.map((time, round) => time / others[round]);

async function onWeb(options, work) {
  const web = await startWeb(options);
  try {
    return await work(web);
  } finally {
    await web.stop();
  }
}

function printTimes(title, { ours, ...peers }) {
  console.log(`${title}: ${spread(ours)} s`);
  for (const [name, times] of Object.entries(peers)) {
    const [speed, time] = [spread(ratios(times, ours)), median(ratios(ours, times)).toFixed(2)];
    console.log(`  ${speed} x ${name}, which takes ${median(times).toFixed(2)} s; ours is ${time} of that time`);
  }
}

async function secondsForAll(client, web, job) {
  const { good, lastGood } = await fetchList(client, web, job);
  if (good !== job.urls.length) throw new Error(`${client} got ${good} of ${job.urls.length} pages`);
  return lastGood;
}

async function race(title, job, { peers, rounds }) {
  const times = await onWeb({}, (web) => {
    const contestants = ["ours", ...peers].map((client) => [client, () => secondsForAll(client, web, job)]);
    return takeTurns(Object.fromEntries(contestants), rounds);
  });
  printTimes(title, times);
  return times;
}

async function sites(options) {
  const urls = several(1000, (index) => pageUrl(site(index), index));
  const times = await race("1,000 pages on 1,000 sites", { urls, ...LIMITS }, options);
  if (!options.chart) return;
  const bars = Object.entries(times).map(([client, seconds]) => ({
    label: LABELS[client] ?? client,
    value: median(seconds),
    isOurs: client === "ours",
  }));
  const subtitle = `HTTPS, 100 KB a page, a round trip of 40 ms, 200 at once, Node ${process.versions.node}. Less is better.`;
  writeFileSync(options.chart, barChart({ title: "Seconds to fetch 1,000 pages from 1,000 sites", subtitle, bars }));
}

/** 600 sites of five pages, in a mixed order. One site in 25 is dead, in one of three ways. */
async function dead({ peers, rounds }) {
  const hostOf = (number) => (number % 25 === 0 ? [missingSite, silentSite, droppingSite][number % 3] : site)(number);
  // Multiplying by a prime, and adding a square, spreads each site's pages unevenly over the list.
  const place = (index) => (index * 1237 + index ** 2 * 30) % 3000;
  const order = several(3000, (index) => index).sort((first, second) => place(first) - place(second));
  const urls = order.map((index) => pageUrl(hostOf(index % 600), index));
  const alive = urls.filter((url) => url.includes("//site-"));

  await onWeb({}, async (web) => {
    const withDead = (client, enough) =>
      fetchList(client, web, { urls, ...LIMITS }, { limitSeconds: DEAD_LIMIT_SECONDS, enough });
    const untilGood = async () => {
      const { good, lastGood } = await withDead("ours", alive.length);
      if (good < alive.length) throw new Error(`ours got ${good} of ${alive.length} good pages`);
      return lastGood;
    };
    const { mixed, alone } = await takeTurns(
      { mixed: untilGood, alone: () => secondsForAll("ours", web, { urls: alive, ...LIMITS }) },
      rounds,
    );
    console.log(`3,000 pages, 4% on dead sites: the last good page after ${spread(mixed)} s`);
    console.log(`  ${spread(ratios(mixed, alone))} times as late as without them`);
    // The timeouts decide this, so one run is enough.
    const { good, failed, last } = await withDead("ours");
    const unsettled = urls.length - good - failed;
    console.log(
      unsettled > 0
        ? `  ${unsettled} calls unsettled after ${DEAD_LIMIT_SECONDS} s`
        : `  every call settled by ${last.toFixed(1)} s, ${failed} of them as failures`,
    );
    // Some take minutes over the dead sites, so each runs once, and only until it has the good pages.
    for (const peer of peers) {
      const { good, lastGood } = await withDead(peer, alive.length);
      const isDone = good === alive.length;
      const what = isDone ? "the last good page" : `${good} of ${alive.length} good pages`;
      console.log(`  ${peer}: ${what} after ${isDone ? lastGood.toFixed(2) : DEAD_LIMIT_SECONDS} s`);
    }
  });
}

function oneSite(options) {
  const urls = several(4000, (index) => pageUrl(site(0), index));
  return race("4,000 pages on one site, 100 at once", { urls, total: 100, perSite: 100 }, options);
}

async function download({ rounds }) {
  const content = randomBytes(64e6);
  const url = `https://${site(0)}/large`;
  const locations = 'location = /large { if ($http2 = "") { return 505; } }';
  for (const roundTripMs of [40, 100]) {
    const times = await onWeb({ roundTripMs, files: { large: content }, locations }, (web) => {
      const filename = join(web.folder, "saved");
      const timed = (launch) => async () => {
        const start = performance.now();
        const { status, stderr } = await launch().done;
        const seconds = (performance.now() - start) / 1000;
        if (status !== 0 || !readFileSync(filename).equals(content)) throw new Error(`a bad download: ${stderr}`);
        rmSync(filename);
        return seconds;
      };
      const ours = () => web.script(`await urllib.urlretrieve("${url}", ${JSON.stringify({ filename, http2: true })})`);
      const curl = () => web.client(["curl", "-sS", "--http2", "--cacert", web.caFile, "-o", filename, url]);
      return takeTurns({ ours: timed(ours), curl: timed(curl) }, rounds);
    });
    printTimes(`64 MB over HTTP/2, a round trip of ${roundTripMs} ms`, times);
  }
}

const ROWS = { sites, dead, "one-site": oneSite, download };

function chosen(option, given, known) {
  const names = given?.split(",").filter((name) => name !== "none") ?? known;
  const unknown = names.find((name) => !known.includes(name));
  if (unknown !== undefined) throw new Error(`--${option} takes none, or some of ${known.join(",")}, not "${unknown}"`);
  return names;
}

export async function run({ chart, rows, peers, rounds = "3" }) {
  if (!/^[1-9]\d*$/.test(rounds)) throw new Error(`--rounds takes a count, not "${rounds}"`);
  const options = { chart, peers: chosen("peers", peers, PEERS), rounds: Number(rounds) };
  if (!canStartWeb) return console.log("skipped: it needs Linux and root, to make network namespaces");
  for (const row of chosen("rows", rows, Object.keys(ROWS))) await ROWS[row](options);
}
