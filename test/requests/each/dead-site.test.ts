// A site that gives no answer costs one timeout a try, however many of a list's URLs it has.
import { setTimeout as sleep } from "node:timers/promises";
import { beforeEach, expect, test } from "vitest";
import { MemoryStore, Session } from "../../../src/index.js";
import { routes, serve } from "../../support/servers.js";
import { collect, urlsOf } from "./support.js";

/** A Session whose names have no answer while `state.isDead`, and are loopback otherwise. */
function sessionWithNames(options) {
  const state = { isDead: true, lookups: 0 };
  const lookup = (_name, { all }, answer) => {
    state.lookups++;
    if (!state.isDead) all ? answer(null, [{ address: "127.0.0.1", family: 4 }]) : answer(null, "127.0.0.1", 4);
  };
  return { state, session: new Session({ lookup, timeoutMs: { connect: 100 }, ...options }) };
}

// No made-up name may reach the system's resolver, so a real one shows first that `lookup` is asked in its place.
beforeEach(async () => {
  const [site, { state, session }] = [await serve(), sessionWithNames({ robots: true })];
  state.isDead = false;
  await collect(session.each([`http://localhost:${site.port}/`]));
  expect(state.lookups).toBe(1);
  expect(site.requests.map(({ url }) => url)).toEqual(["/robots.txt", "/"]);
});

test.each([
  ["a connect timeout", {}, 1],
  ["a transfer timeout", { timeoutMs: { transfer: 100 } }, 1],
  ["retries", { retries: { retries: 2, delayMs: 1 } }, 3],
  ["a pace", { throttle: { perSecond: 1 } }, 1],
  ["robots.txt and a connect timeout", { robots: true }, 1],
  ["robots.txt", { robots: true, timeoutMs: { transfer: 100 }, throttle: { perSecond: 1 } }, 1],
])("costs one timeout a try, with %s", async (_name, options, tries) => {
  const { state, session } = sessionWithNames(options);
  const results = await collect(session.each(urlsOf({ url: "http://dead.test" }, 600)));
  expect(results).toHaveLength(600);
  for (const { input, error } of results) expect(error).toMatchObject({ url: input, code: "ETIMEDOUT" });
  expect(results[0].error.message).toContain("after 100 ms");
  expect(state.lookups).toBeLessThanOrEqual(6 * tries);
});

test("costs one also where more sites are dead than there is room for", async () => {
  const { state, session } = sessionWithNames({});
  const urls = Array.from({ length: 500 }, (_, index) => `http://dead${index % 10}.test/${index}`);
  expect(await collect(session.each(urls, { concurrency: 4, send: (url) => session.get(url) }))).toHaveLength(500);
  expect(state.lookups).toBeLessThan(20);
});

test("is tried again for an input that is added after its failure", async () => {
  const [site, { state, session }] = [await serve(), sessionWithNames({})];
  const results = session.each([`http://back.test:${site.port}/`]);
  const outcomes = [];
  for await (const { input, response, error } of results) {
    outcomes.push(response?.status ?? error.code);
    state.isDead = false;
    if (outcomes.length === 1) results.add(input);
  }
  expect(outcomes).toEqual(["ETIMEDOUT", 200]);
});

test("still has its fresh pages served from the cache", async () => {
  const site = await serve(routes({ "/30": [200, { "Cache-Control": "max-age=60" }], "/31": [200, { ETag: '"1"' }] }));
  const urls = urlsOf({ url: `http://gone.test:${site.port}` }, 40);
  const store = new MemoryStore();
  const [before, after] = [0, 1].map(() => sessionWithNames({ cache: { store }, retries: { retries: 1, delayMs: 1 } }));
  before.state.isDead = false;
  await collect(before.session.each(urls));
  const results = await collect(after.session.each(urls));
  expect(results.filter(({ response }) => response).map(({ index }) => index)).toEqual([30]);
});

test.each([
  ["max-age=0, stale-if-error=600", {}, {}, 40],
  ["max-age=0", {}, { "Cache-Control": "max-stale" }, 40],
  ["max-age=600", {}, { "Cache-Control": "no-cache" }, 0],
  ["max-age=600", { "Cache-Control": "no-cache" }, {}, 0],
  ["max-age=600", { "Cache-Control": "no-store" }, {}, 0],
])(
  "has pages with %s served as to any call, for a Session's %o and a call's %o",
  async (given, own, headers, served) => {
    const site = await serve((_request, response) => response.writeHead(200, { "Cache-Control": given }).end());
    const [urls, cache] = [urlsOf({ url: `http://gone.test:${site.port}` }, 41), { store: new MemoryStore() }];
    const [before, after] = [sessionWithNames({ cache }), sessionWithNames({ cache, headers: own })];
    before.state.isDead = false;
    await collect(before.session.each(urls.slice(1)));
    const results = await collect(after.session.each(urls, { headers, concurrency: 1 }));
    expect(results.filter(({ response }) => response)).toHaveLength(served);
    expect(after.state.lookups).toBe(1);
  },
);

test("gives each result once to a slow loop that asks for streams", async () => {
  const { session } = sessionWithNames({ throttle: { totalConcurrency: 1 } });
  const urls = [(await serve()).url, ...urlsOf({ url: "http://dead.test" }, 5)];
  const indices = [];
  for await (const { index } of session.each(urls, { stream: true })) {
    if (indices.push(index) === 1) await sleep(300);
  }
  expect(indices).toEqual([0, 1, 2, 3, 4, 5]);
});

test("does not fail a site that redirects to it", async () => {
  const site = await serve(({ url }, response) =>
    (url === "/0" ? response.writeHead(302, { Location: "http://dead.test/" }) : response).end(),
  );
  const results = await collect(sessionWithNames({}).session.each(urlsOf(site, 10), { concurrency: 1 }));
  expect(results.filter(({ error }) => error)).toHaveLength(1);
});

test("is not dead to a call that gives robots.txt longer to connect", async () => {
  const [site, { state, session }] = [await serve(), sessionWithNames({ robots: true })];
  const url = `http://localhost:${site.port}/`;
  await expect(session.get(url)).rejects.toMatchObject({ phase: "connect" });
  state.isDead = false;
  expect((await session.get(url, { timeoutMs: { connect: 10_000 } })).status).toBe(200);
});
