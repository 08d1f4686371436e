// npm run soak -- [--calls 1000000] [--callers 200] [--origins 5000] [--seed 1]
// Mixed calls under faults, then a pass over many origins. It fails on a wrong body, an error that is not ours, or if
// sockets, timers, listeners or the heap do not come back.
import { createHook } from "node:async_hooks";
import { fork } from "node:child_process";
import { getEventListeners, once } from "node:events";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { parseArgs } from "node:util";
import { crc32 } from "node:zlib";
import * as urllib from "urllib-ts";
import { seededRandom } from "../faults/saboteur.mjs";
import { openerFor, SCENARIOS } from "../faults/scenarios.mjs";
import { BODY } from "../faults/world.mjs";
import { lookup } from "../support/listen.mjs";

const defaults = { calls: 1_000_000, callers: 200, origins: 5000, seed: 1 };
const { values } = parseArgs({
  options: Object.fromEntries(Object.keys(defaults).map((name) => [name, { type: "string" }])),
});
const [calls, callers, origins, seed] = Object.keys(defaults).map((name) => Number(values[name] ?? defaults[name]));
const MAX_HEAP_GROWTH_MB = 3;
const STAGES = 5;

// Node lists only the sockets and timers that keep the process alive, and ours mostly do not.
const sockets = new Set();
const { connect } = net.Socket.prototype;
net.Socket.prototype.connect = function (...args) {
  sockets.add(this);
  return connect.apply(this, args);
};
const timers = new Set();
createHook({ init: (id, type) => type === "Timeout" && timers.add(id), destroy: (id) => timers.delete(id) }).enable();

const servers = fork(new URL("servers.mjs", import.meta.url), [String(seed)]);
const [addresses] = await once(servers, "message");
const random = seededRandom(seed);
const { signal } = new AbortController();
const timeoutMs = 3000;
const network = () => [new urllib.HTTPHandler({ lookup })];
const session = new urllib.Session({ handlers: network(), retries: { backoffMs: 1 }, timeoutMs, signal });
const crawler = new urllib.Session({ handlers: network(), robots: true, timeoutMs, signal });
const openers = Object.values(SCENARIOS).map((scenario) => ({
  scenario,
  opener: openerFor(urllib, scenario, addresses),
}));
const site = `http://site.test:${addresses.http}`;

function expectText(text, wanted = BODY) {
  if (text !== wanted) throw new Error(`wrong body: ${text.length} characters`);
}

async function throughOpener(options) {
  const { scenario, opener } = openers[random(openers.length)];
  expectText(
    await (await opener.open(scenario.url(addresses), { ...scenario.options, timeoutMs, signal, ...options })).text(),
  );
}

const sender = new urllib.Session({
  handlers: [...network(), new urllib.HTTPSHandler({ lookup, context: { ca: addresses.ca } })],
  http2: true,
  timeoutMs,
  signal,
});
const UPLOAD = Buffer.from(Array.from({ length: 200_000 }, () => random(256)));
let callsNamed = 0;

/** Sends `bytes` over either protocol, to a server that reads them first, or answers early, or refuses them unread. */
async function send(way, bytes, options) {
  const call = String(callsNamed++);
  const origin = random(2) ? `http://site.test:${addresses.receiver}` : `https://site.test:${addresses.http2Receiver}`;
  const start = random(UPLOAD.length - bytes);
  const content = UPLOAD.subarray(start, start + bytes);
  async function* inPieces() {
    for (let at = 0; at < bytes; at += 30_000) yield content.subarray(at, at + 30_000);
  }
  const data = random(4) === 0 ? inPieces() : content;
  const response = await sender.post(`${origin}/${way}/${call}`, { data, ...options });
  const wanted = way === "refuse" ? `413 ${call}` : `200 ${call} ${crc32(content)}`;
  expectText(`${response.status} ${await response.text()}`, wanted);
}

const WORK = [
  [25, () => throughOpener()],
  [25, () => send("read", 1 + random(2000))],
  [1, () => send("read", 100_000)],
  [1, () => send("read", 1000, { headers: { Expect: "100-continue" } })],
  [1, () => send("early", 100_000)],
  [1, () => send("refuse", 100_000)],
  [1, () => send("read", 100_000, { signal: AbortSignal.timeout(1 + random(50)) })],
  [
    24,
    async () => expectText(await (await session.get(`${site}/${["length", "gzip", "redirect"][random(3)]}`)).text()),
  ],
  [
    5,
    async () =>
      expectText(
        await (await session.get(`${site}/digest`, { auth: new urllib.HTTPDigestAuth("u", "p") })).text(),
        "in",
      ),
  ],
  [3, () => throughOpener({ timeoutMs: { total: 1 + random(50) } })],
  [3, () => throughOpener({ signal: AbortSignal.timeout(1 + random(50)) })],
  [9, () => session.get(`${site}/chunked`, { stream: true })],
  [0.5, () => session.get(`${site}/large`, { stream: true })],
  [0.5, async () => (await session.get(`${site}/large`, { stream: true })).close()],
].flatMap(([percent, work]) => Array(percent * 2).fill(work));

const outcomes = new Map();
async function run(count, workFor) {
  let next = 0;
  const caller = async () => {
    while (next < count) {
      const outcome = await workFor(next++).then(
        () => "succeeded",
        (error) => {
          if (error instanceof urllib.URLError) return error.name;
          if (error instanceof DOMException) return "aborted";
          throw error;
        },
      );
      outcomes.set(outcome, (outcomes.get(outcome) ?? 0) + 1);
    }
  };
  await Promise.all(Array.from({ length: callers }, caller));
}

/** What is held once idle connections have timed out and dropped responses have been collected. Nothing is closed. */
async function measure(label) {
  // Idle connections last a minute.
  for (let second = 0; second < 7 || (sockets.size > 0 && second < 70); second++) await sleep(1000, globalThis.gc());
  for (const socket of sockets) if (socket.destroyed) sockets.delete(socket);
  await sleep(100, globalThis.gc());
  await new Promise(setImmediate);
  const held = { sockets: sockets.size, timers: timers.size, listeners: getEventListeners(signal, "abort").length };
  const heapMb = process.memoryUsage().heapUsed / 1e6;
  console.log(
    `${label.padEnd(22)} ${process.uptime().toFixed(0)} s, heap ${heapMb.toFixed(1)} MB, ${Object.entries(held)
      .map(([name, count]) => `${count} ${name}`)
      .join(", ")}`,
  );
  return { ...held, heapMb };
}

const sweeping = setInterval(() => sockets.forEach((socket) => void (socket.destroyed && sockets.delete(socket))), 500);
const baseline = await measure("at the start");
const afterCalls = [];
for (let stage = 1; stage <= STAGES; stage++) {
  await run(calls / STAGES, () => WORK[random(WORK.length)]());
  afterCalls.push(await measure(`after ${(calls / STAGES) * stage} calls`));
}
const afterOrigins = [];
let mostSockets = 0;
for (const half of [0, 1]) {
  await run(origins / 2, async (index) => {
    expectText(await (await crawler.get(`http://origin-${half}-${index}.test:${addresses.soundHttp}/length`)).text());
    if (index % 50 === 0)
      mostSockets = Math.max(mostSockets, [...sockets].filter(({ destroyed }) => !destroyed).length);
  });
  afterOrigins.push(await measure(`after ${(origins / 2) * (half + 1)} origins`));
}
clearInterval(sweeping);
servers.disconnect();

console.log(`outcomes: ${[...outcomes].map(([name, count]) => `${count} ${name}`).join(", ")}`);
console.log(`most sockets open during the pass over origins: ${mostSockets}`);
// The first stage of each part fills the bounded caches and compiles the code; growth after it is a leak.
const problems = [
  ...["sockets", "timers", "listeners"].filter((name) =>
    [...afterCalls, ...afterOrigins].some((held) => held[name] > baseline[name]),
  ),
  ...([afterCalls, afterOrigins].some((series) => series.at(-1).heapMb - series[0].heapMb > MAX_HEAP_GROWTH_MB)
    ? ["the heap"]
    : []),
];
console.log(problems.length > 0 ? `not back at the baseline: ${problems.join(", ")}` : "all is back at the baseline");
process.exitCode = problems.length > 0 ? 1 : 0;
