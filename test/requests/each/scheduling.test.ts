// The order in which a list is sent, on a simulated clock. A handler stands in for the sites.
import fc from "fast-check";
import { afterEach, expect, test } from "vitest";
import { Response, Session } from "../../../src/index.js";
import { replaceClock } from "../../../src/waiting/clock.js";

afterEach(() => replaceClock(null));

const range = (count) => Array.from({ length: count }, (_, index) => index);
/** `count` URLs on each of `sites` sites, sorted by site. */
const sorted = (name, sites, count) =>
  range(sites).flatMap((site) => range(count).map((page) => `http://${name}${site}.test/${page}`));
const kindOf = (url) => /\/\/([a-z]+)/.exec(url)[1];
const LATENCY = { fast: 10, polite: 10, slow: 30_000 };

async function* asynchronously(inputs) {
  yield* inputs;
}

/** Runs the list, moving the clock on whenever nothing else can happen. Sites named `polite` have a Crawl-delay. */
async function simulate(inputs, { session = {}, latencyOf = (url) => LATENCY[kindOf(url)], consume, ...options } = {}) {
  let now = 0;
  const timers = new Set();
  const startTimer = (delayMs, onExpiry, keepsAlive = true) => {
    const timer = { at: now + Math.ceil(delayMs), onExpiry, keepsAlive };
    timers.add(timer);
    return { cancel: () => timers.delete(timer) };
  };
  replaceClock({ now: () => now, startTimer });
  const sleep = (delayMs) => new Promise((resolve) => startTimer(delayMs, resolve));
  const [sent, robots, results, open] = [[], [], [], new Map()];
  const peak = { origin: 0, total: 0, held: 0 };
  async function httpOpen({ fullUrl: url }) {
    const { origin, pathname } = new URL(url);
    if (pathname === "/robots.txt") {
      robots.push(origin);
      return new Response(kindOf(url) === "polite" ? "User-agent: *\nCrawl-delay: 10" : "", { url });
    }
    sent.push({ url, at: now });
    for (const key of [origin, "all"]) open.set(key, (open.get(key) ?? 0) + 1);
    peak.origin = Math.max(peak.origin, open.get(origin));
    peak.total = Math.max(peak.total, open.get("all"));
    peak.held = Math.max(peak.held, sent.length - results.length);
    await sleep(latencyOf(url));
    for (const key of [origin, "all"]) open.set(key, open.get(key) - 1);
    const isPaused = kindOf(url) === "paused" && now < 1000;
    return new Response("", { url, ...(isPaused && { status: 429, headers: { "Retry-After": "50" } }) });
  }
  const list = new Session({ ...session, handlers: [{ handlerOrder: 100, httpOpen }] }).each(inputs, options);
  let isOver = false;
  const loop = (async () => {
    for await (const result of list) {
      results.push({ ...result, at: now });
      await consume?.(result, list, sleep);
    }
  })().finally(() => (isOver = true));
  for (;;) {
    for (const _ of range(3)) await new Promise(setImmediate);
    if (isOver) break;
    if (timers.size === 0 || now > 1e8) throw new Error("the list is stuck");
    now = Math.min(...Array.from(timers, ({ at }) => at));
    for (const timer of [...timers]) if (timer.at <= now && timers.delete(timer)) timer.onExpiry();
  }
  await loop;
  expect(results.filter(({ error }) => error)).toEqual([]);
  const endOf = (kind) => results.findLast(({ input }) => kindOf(input) === kind).at;
  return { sent, robots, results, peak, endOf };
}

test.each([
  [{}, 6],
  [{ throttle: { perSecond: 1000 } }, 6],
  [{ throttle: { concurrency: 2 } }, 2],
  [{ throttle: { concurrency: 20 } }, 20],
  [{ throttle: { totalConcurrency: 3 } }, 3],
  [{ throttle: { key: ({ fullUrl }) => fullUrl } }, 6],
])("with %j an origin gets %d at once", async (session, expected) => {
  const { peak } = await simulate(sorted("slow", 1, 40), { session });
  expect(peak.origin).toBe(expected);
});

test("a slow consumer slows the fetching, and the source is read no further than lookAhead", async () => {
  let read = 0;
  function* counted() {
    for (const url of sorted("fast", 50, 2)) yield ++read && url;
  }
  const ahead = [];
  const consume = (_result, _list, sleep) => sleep(1000).then(() => ahead.push(read - ahead.length - 1));
  const { peak } = await simulate(counted(), { concurrency: 5, lookAhead: 10, consume });
  expect([peak.total, Math.max(...ahead)]).toEqual([5, 15]);
});

test.each([
  ["one slow site", sorted("slow", 1, 100), { concurrency: 4 }],
  ["60 slow sites", sorted("slow", 60, 12), {}],
  ["300 sites with a Crawl-delay", sorted("polite", 300, 8), { session: { robots: true } }],
  ["the same under a throttle", sorted("polite", 300, 8), { session: { robots: true, throttle: { concurrency: 4 } } }],
  ["200 paused sites", sorted("paused", 200, 8), { session: { throttle: true }, latencyOf: () => 10 }],
  ["slow sites under a total", sorted("slow", 5, 12), { session: { throttle: { totalConcurrency: 10 } } }],
  ["a slow site of the same key", sorted("slow", 1, 12), { session: { throttle: { concurrency: 4, key: () => "" } } }],
])("%s at the head of a list hold up no other", async (_name, head, options) => {
  const urls = [...head, ...sorted("fast", 3, 20)];
  for (const inputs of [urls, asynchronously(urls)]) {
    expect((await simulate(inputs, options)).endOf("fast")).toBeLessThan(1000);
  }
});

test("many sites under one paced key hold up no other key, and keep their pace", async () => {
  const throttle = { perSecond: 1, key: ({ fullUrl }) => (kindOf(fullUrl) === "polite" ? "shared" : fullUrl) };
  const { endOf } = await simulate([...sorted("polite", 150, 2), ...sorted("fast", 3, 20)], { session: { throttle } });
  expect(endOf("fast")).toBeLessThan(1000);
  expect(endOf("polite") / 1000).toBeCloseTo(299, 0);
});

test("slow sites leave room for a paced one, and for one that is added later", async () => {
  const paced = await simulate([...sorted("slow", 30, 12), ...sorted("polite", 1, 3)], { session: { robots: true } });
  expect(paced.endOf("polite")).toBeLessThan(21_000);
  const consume = ({ index }, list) =>
    index === 0 && [...sorted("slow", 30, 12), ...sorted("polite", 1, 9)].map(list.add);
  expect((await simulate(sorted("fast", 1, 1), { consume })).endOf("polite")).toBeLessThan(1000);
});

test("a list sorted by site, with a pace for each, takes no longer than the pace demands", async () => {
  const { endOf } = await simulate(sorted("fast", 400, 5), { session: { throttle: { perSecond: 1 } } });
  expect(endOf("fast")).toBeLessThan(4200);
});

test("sites are finished one after another, so that their connections are reused", async () => {
  const shuffled = range(4).flatMap((page) => sorted("fast", 50, 1).map((url) => url + page));
  const { sent } = await simulate(shuffled, { concurrency: 5 });
  const sites = sent.map(({ url }) => new URL(url).host);
  for (const site of sites) expect(sites.lastIndexOf(site) - sites.indexOf(site)).toBeLessThan(30);
});

test.each(["fast", "polite"])("more %s sites than robots.txt is kept for are asked for it once each", async (kind) => {
  const shuffled = range(3).flatMap((page) => sorted(kind, 200, 1).map((url) => url + page));
  const { robots } = await simulate(shuffled, { session: { robots: { cacheSize: 20 } } });
  expect(robots).toHaveLength(200);
});

test("a list of very many sites stays bare inputs, unless those that it has looked at cannot start", async () => {
  const urls = ["http://fast.test/", ...sorted("slow", 30_000, 1)];
  async function firstOf(inputs, keyOf) {
    let seen = 0;
    const key = ({ fullUrl }) => {
      seen++;
      return keyOf(fullUrl);
    };
    const send = (url) => (kindOf(url) === "fast" ? "sent" : new Promise(() => {}));
    const session = new Session({ throttle: { concurrency: 1, key } });
    for await (const { index } of session.each(inputs, { send })) return { index, seen };
  }
  expect((await firstOf(urls, (url) => url)).seen).toBeLessThan(11_000);
  expect(await firstOf(urls.toReversed(), kindOf)).toEqual({ index: 30_000, seen: 30_001 });
});

test("whatever the list and the options, each input gives one result within the limits", async () => {
  const small = fc.integer({ min: 1, max: 8 });
  const optional = (values) => fc.option(values, { nil: undefined });
  const scenario = fc.record({
    pages: fc.array(fc.tuple(small, fc.nat(300), fc.boolean()), { maxLength: 40, size: "max" }),
    concurrency: fc.integer({ min: 1, max: 12 }),
    lookAhead: optional(fc.nat(10)),
    ordered: fc.boolean(),
    stream: fc.boolean(),
    isAsync: fc.boolean(),
    consumerMs: fc.constantFrom(0, 70),
    throttle: fc.record({
      concurrency: optional(small),
      totalConcurrency: optional(small),
      perSecond: optional(small),
      key: optional(fc.constant(({ fullUrl }) => String(Number(/\d/.exec(fullUrl)[0]) % 2))),
    }),
  });
  const holds = fc.asyncProperty(scenario, async ({ pages, isAsync, consumerMs, throttle, ...options }) => {
    const urls = pages.map(([site, latency, adds], id) => `http://s${site}.test/${id}/${latency}/${adds}`);
    const added = (url) => url.replace("true", "added");
    const consume = ({ input }, list, sleep) => {
      if (input.endsWith("true")) list.add(added(input));
      return consumerMs && sleep(consumerMs);
    };
    const latencyOf = (url) => Number(url.split("/")[4]);
    const inputs = isAsync ? asynchronously(urls) : urls;
    const { results, peak } = await simulate(inputs, { ...options, session: { throttle }, latencyOf, consume });

    expect(results.map(({ input }) => input).sort()).toEqual([...new Set([...urls, ...urls.map(added)])].sort());
    const indexes = results.map(({ index }) => index);
    expect(options.ordered ? indexes : indexes.sort((a, b) => a - b)).toEqual(range(results.length));
    for (const { input, response } of results) expect(response.url).toBe(input);
    expect(peak.total).toBeLessThanOrEqual(options.concurrency);
    // The result that is being handed over has made room already.
    expect(peak.held).toBeLessThanOrEqual(options.concurrency + 1);
    expect(peak.origin).toBeLessThanOrEqual(throttle.concurrency ?? 6);
  });
  await fc.assert(holds, { seed: 25, numRuns: 150 });
});
