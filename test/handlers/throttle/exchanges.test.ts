// Against real servers: what holds a place, and that nothing holds one for ever.

import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ThrottleHandler } from "../../../src/handlers/throttle/throttle.js";
import { buildOpener, HTTPDigestAuth, Session } from "../../../src/index.js";
import { behindDigest } from "../../support/digest-guard.mjs";
import { useFakeClock } from "../../support/fake-clock.js";
import { rejection } from "../../support/outcomes.js";
import { runScript } from "../../support/run-script.js";
import { closedPort, routes, serve } from "../../support/servers.js";
import { counting, throttled, times } from "./support.js";

const LARGE = Buffer.alloc(2 << 20);
const ONE = { concurrency: 1, totalConcurrency: 1 };
/** So that a place which is wrongly kept is a hang, and not a delay. */
const FOR_GOOD = { unread: null };
const endless = (_request, response) => response.write("start");

test("concurrency holds for each origin, and totalConcurrency for all", async () => {
  const [first, second, both] = [{}, {}, {}];
  const sites = [await serve(counting(first)), await serve(counting(second))];
  const session = throttled({ concurrency: 3 });
  await times(20, (index) => session.get(sites[index % 2].url));
  const pair = [await serve(counting(both)), await serve(counting(both))];
  const other = throttled({ concurrency: 3, totalConcurrency: 4 });
  await times(20, (index) => other.get(pair[index % 2].url));
  expect([first.most, second.most, both.most]).toEqual([3, 3, 4]);
});

test("a wait shows in timings, and is no part of the connect or read timeout", async () => {
  const site = await serve();
  const session = throttled({ perSecond: 2 }, { timeoutMs: 400 });
  const [first, second] = await times(2, () => session.get(site.url));
  expect(first.timings.queuedMs).toBe(0);
  expect(second.timings.queuedMs).toBeGreaterThan(450);
});

test.each([
  ["has arrived", (_response, reply) => reply.end()],
  ["breaks off", (_response, reply) => reply.destroy()],
  ["is closed", (response) => response.close()],
  ["is aborted", (_response, _reply, controller) => controller.abort()],
])("a streamed body keeps its place until it %s", async (_, end) => {
  const replies = [];
  const site = await serve((request, reply) => replies.push(reply) && endless(request, reply));
  const [session, controller] = [throttled(ONE, { stream: true, timeoutMs: FOR_GOOD }), new AbortController()];
  const response = await session.get(site.url, { signal: controller.signal });
  const next = session.get(site.url);
  await sleep(30);
  expect(site.requests).toHaveLength(1);
  end(response, replies[0], controller);
  (await next).close();
});

test("redirects, challenges, retries, robots.txt and failures all pass through a single place", async () => {
  const failed = new Set();
  const site = await serve(
    routes({
      "/robots.txt": [302, { Location: "/rules" }, LARGE],
      "/rules": "User-agent: *\nCrawl-delay: 0.001",
      "/": (request, response) =>
        endless(request, response.writeHead(302, { Location: `/flaky${request.url.slice(1)}` })),
      "/flaky": ({ url }, response) =>
        failed.has(url)
          ? response.writeHead(307, { Location: "/digest" }).end(LARGE)
          : failed.add(url) && response.writeHead(500).end(LARGE),
      "/digest": behindDigest({ user: "ann", password: "secret" }),
      "/zipped": [200, { "Content-Encoding": "gzip" }, gzipSync("small")],
      "/hangs": () => {},
    }),
  );
  const session = throttled(ONE, {
    robots: true,
    timeoutMs: FOR_GOOD,
    retries: { backoffMs: 1 },
    auth: new HTTPDigestAuth("ann", "secret"),
  });
  const outcomes = await Promise.allSettled([
    session.get(`http://127.0.0.1:${await closedPort()}`),
    session.get(`${site.url}/hangs`, { timeoutMs: { total: 200 } }),
    session.get(`${site.url}/zipped`, { stream: true }),
    ...[1, 2, 3].map((index) => session.get(`${site.url}/?${index}`)),
  ]);
  expect(outcomes.map(({ value, reason }) => value?.status ?? reason.code)).toEqual([
    "ECONNREFUSED",
    "ETIMEDOUT",
    200,
    200,
    200,
    200,
  ]);
});

test("a body that breaks off is resumed through the place that it held", async () => {
  const site = await serve(({ headers }, response) => {
    const head = { ETag: '"1"', "Accept-Ranges": "bytes" };
    if (headers.range) return response.writeHead(206, { ...head, "Content-Range": "bytes 5-9/10" }).end("world");
    response.writeHead(200, { ...head, "Content-Length": 10 }).write("hello");
    setTimeout(() => response.destroy(), 20);
  });
  const session = throttled(ONE, { timeoutMs: FOR_GOOD, retries: { backoffMs: 1 } });
  expect(await times(3, async () => (await session.get(site.url)).text())).toEqual(Array(3).fill("helloworld"));
});

test("a hit in the cache takes no place", async () => {
  const site = await serve(routes({ "/": [200, { "Cache-Control": "max-age=60" }, "page"] }));
  const session = throttled({ perSecond: 0.001 }, { cache: true });
  const responses = await times(3, () => session.get(site.url));
  expect(responses.map(({ fromCache }) => fromCache)).toEqual([false, true, true]);
});

test("a later handler may answer by opening another URL", async () => {
  const load = {};
  const site = await serve(counting(load));
  const opener = buildOpener(new ThrottleHandler(ONE), {
    httpOpen: (request) => (request.selector === "/alias" ? opener.open(request.clone({ url: site.url })) : undefined),
    mirrorOpen: () => opener.open(site.url),
  });
  const texts = await times(6, async (index) =>
    (await opener.open(index % 2 ? `${site.url}/alias` : "mirror://a/")).text(),
  );
  expect([texts, load.most]).toEqual([Array(6).fill("ok"), 1]);
});

test("an abort frees the place of a later handler that never answers", async () => {
  const site = await serve();
  const stuck = { httpOpen: ({ selector }) => (selector === "/stuck" ? new Promise(() => {}) : undefined) };
  const opener = buildOpener(new ThrottleHandler(ONE), stuck);
  const aborted = rejection(opener.open(`${site.url}/stuck`, { timeoutMs: { total: 20 } }));
  expect([(await opener.open(site.url)).status, (await aborted).phase]).toEqual([200, "total"]);
});

test("a body with no reader gives up its place after timeoutMs.unread, and stays readable", async () => {
  const clock = useFakeClock();
  const replies = [];
  const site = await serve(
    routes({ "/": "ok", "/held": (request, reply) => replies.push(reply) && endless(request, reply) }),
  );
  const session = throttled(ONE);
  const held = await session.get(`${site.url}/held`, { stream: true, timeoutMs: { unread: 7000 } });
  const second = session.get(site.url);
  await clock.advance(6999);
  await sleep(30);
  expect(site.requests).toHaveLength(1);
  await clock.advance(1);
  expect((await second).status).toBe(200);
  replies[0].end(" and end");
  expect(await held.text()).toBe("start and end");
});

test("a body whose reader is waiting keeps its place however long it takes", async () => {
  const clock = useFakeClock();
  const replies = [];
  const site = await serve((request, reply) => replies.push(reply) && endless(request, reply));
  const session = throttled(ONE, { stream: true });
  const [text, second] = [(await session.get(site.url)).text(), session.get(site.url)];
  await clock.advance(60_000);
  await sleep(30);
  expect(site.requests).toHaveLength(1);
  replies[0].end();
  expect(await text).toBe("start");
  (await second).close();
});

test("three seconds of work before each large body is read leave the server one open at a time", async () => {
  const clock = useFakeClock();
  const site = await serve((_request, response) => response.end(Buffer.alloc(16 << 20)));
  const session = throttled(ONE, { stream: true });
  for (const [index, call] of [1, 2, 3].map(() => session.get(site.url)).entries()) {
    const response = await call;
    await clock.advance(3000);
    await sleep(30);
    expect(site.requests).toHaveLength(index + 1);
    await response.bytes();
  }
});

test("file: and data: URLs take no place", async () => {
  const opener = buildOpener(new ThrottleHandler({ perSecond: 0.001, key: () => "all" }));
  expect(await times(3, async () => (await opener.open("data:,hi")).text())).toEqual(["hi", "hi", "hi"]);
});

test.each([false, true])(
  "calls that pass the cache by wait for no look-up, and keep their order (robots: %s)",
  async (robots) => {
    const site = await serve((_request, response) => response.end());
    const session = new Session({ throttle: ONE, cache: true, robots });
    const kinds = [["GET"], ["POST"], ["GET"], ["GET", { cacheMode: "no-store" }], ["OPTIONS"], ["HEAD"], ["DELETE"]];
    await Promise.all(
      kinds.map(([method, options], index) => session.request(method, `${site.url}/${index}`, options)),
    );
    const paths = site.requests.map(({ url }) => url).filter((path) => path !== "/robots.txt");
    expect(paths).toEqual(["/1", "/3", "/4", "/6", "/0", "/2", "/5"]);
  },
);

test("a pace follows node:test's mock timers", async () => {
  const { url, requests } = await serve(routes({ "/": "ok" }));
  const { stdout } = await runScript(`
    import { mock } from "node:test";
    let elapsed = 0;
    const ticking = setInterval(() => (mock.timers.tick(1000), elapsed++), 1);
    mock.timers.enable({ apis: ["setTimeout", "setInterval", "setImmediate", "Date"] });
    const session = new urllib.Session({ throttle: { concurrency: 1, perSecond: 1 / 60 }, timeoutMs: null });
    await Promise.all([1, 2, 3].map(() => session.get("${url}")));
    console.log(elapsed >= 115);
    mock.timers.reset();
    clearInterval(ticking);`);
  expect([stdout, requests.length]).toEqual(["true\n", 3]);
});

test.each([{ concurrency: 1 }, { totalConcurrency: 1 }, { concurrency: 2, perSecond: 50 }])(
  "a body that broke off is resumed while the uploads that read it hold every place, with %j",
  async (throttle) => {
    const site = await serve(({ method, headers }, response) => {
      if (method === "PUT") return response.end();
      const head = { ETag: '"a"', "Content-Length": 8 };
      if (!headers.range) return response.writeHead(200, head).write("half", () => response.destroy());
      response.writeHead(206, { ...head, "Content-Length": 4, "Content-Range": "bytes 4-7/8" }).end("more");
    });
    const session = new Session({ throttle, retries: { retries: 1, backoffMs: 1 } });
    await times(4, async () => session.put(site.url, { data: (await session.get(site.url, { stream: true })).body }));
    const received = site.requests.filter(({ method }) => method === "PUT").map(({ body }) => String(body));
    expect(received).toEqual(Array(4).fill("halfmore"));
  },
);

test.each([1, 2])("a list of streams in order leaves the earliest a place among %d", async (totalConcurrency) => {
  const sites = await times(3, () => serve((_request, response) => response.end(LARGE)));
  const urls = [0, 0, 0, 1, 2, 0, 1, 1, 2].map((site) => sites[site].url);
  const session = new Session({ throttle: { totalConcurrency }, stream: true, timeoutMs: FOR_GOOD });
  const lengths = [];
  for await (const { response } of session.each(urls, { ordered: true })) lengths.push((await response.bytes()).length);
  expect(lengths).toEqual(Array(9).fill(LARGE.length));
});
