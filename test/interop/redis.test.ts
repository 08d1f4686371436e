// RedisStore against a real server. Each Session has a connection of its own, as a worker would.

import { once } from "node:events";
import { createServer, connect as dial } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { Redis } from "ioredis";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { LimitError, RedisStore, RobotsDisallowedError, Session, URLError } from "../../src/index.js";
import { expectVersion1Served, version1 } from "../cache/version-1.js";
import { gapsOf, times } from "../handlers/throttle/support.js";
import { rejection } from "../support/outcomes.js";
import { routes, serve } from "../support/servers.js";
import { REDIS_CLIENTS, startRedis } from "./programs/redis.mjs";
import { forFile, forTest } from "./support.js";

const redis = await forFile(startRedis());
const admin = new Redis(redis.url).on("error", () => {});
afterAll(() => admin.disconnect());

const BYTES = Uint8Array.from({ length: 256 }, (_, byte) => byte);
const CACHEABLE = [200, { "Cache-Control": "max-age=60" }, "page"];
const arrivals = (site) => site.requests.filter(({ url }) => url !== "/robots.txt").map(({ at }) => at);

/** The URL of a way to Redis that carries 12.5 MB a second in each direction. */
async function slowLink() {
  async function carry(from, to) {
    let dueAt = 0;
    for await (const chunk of from) {
      dueAt = Math.max(dueAt, performance.now() - 20) + chunk.length / 12_500;
      await sleep(Math.max(dueAt - performance.now(), 0));
      to.write(chunk);
    }
  }
  const link = createServer((near) => {
    const far = dial(redis.port, "127.0.0.1");
    Promise.race([carry(near, far), carry(far, near)])
      .catch(() => {})
      .then(() => [near.destroy(), far.destroy()]);
  });
  await once(link.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void link.close());
  return `redis://127.0.0.1:${link.address().port}`;
}

describe.each(Object.keys(REDIS_CLIENTS))("with %s", (library) => {
  async function connect(url = redis.url) {
    const connection = await REDIS_CLIENTS[library](url);
    onTestFinished(connection.close);
    return connection;
  }

  async function workers(count, options) {
    await admin.flushall();
    return times(count, async () => new Session({ ...options, store: new RedisStore((await connect()).client) }));
  }

  test("it keeps bytes as they are, under its prefix, for as long as asked", async () => {
    const store = new RedisStore((await connect()).client, { prefix: "app:" });
    await Promise.all([
      store.set("é", BYTES.subarray(1)),
      store.set("empty", new Uint8Array(), 1000.5),
      store.set("brief", BYTES, 1),
    ]);
    await sleep(10);
    expect(await Promise.all(["é", "empty", "brief"].map((key) => store.get(key)))).toStrictEqual([
      BYTES.slice(1),
      new Uint8Array(),
      undefined,
    ]);
    expect(await admin.ttl("app:é")).toBeCloseTo(30 * 86_400, -2);
    await store.delete("é");
    expect(await store.get("é")).toBeUndefined();
  });

  test.each([
    ["perSecond", { throttle: { perSecond: 10 } }, ""],
    ["Crawl-delay alone", { robots: true }, "Crawl-delay: 0.1"],
    ["the slower of the two", { robots: true, throttle: { perSecond: 10 } }, "Crawl-delay: 0.09"],
    ["Crawl-delay under a key", { robots: true, throttle: { perSecond: 50, key: () => "all" } }, "Crawl-delay: 0.1"],
  ])("workers share %s", async (_, options, line) => {
    const site = await serve(routes({ "/robots.txt": `User-agent: *\n${line}`, "/": "page" }));
    const sessions = await workers(3, options);
    await times(9, (index) => sessions[index % 3].get(site.url));
    const gaps = gapsOf(arrivals(site)).sort((first, second) => first - second);
    expect(gaps[0]).toBeGreaterThan(70);
    expect(gaps[4]).toBeGreaterThanOrEqual(99);
    expect(gaps[4]).toBeLessThan(170);
  });

  test("entries of version 1 are served", async () => {
    await admin.flushall();
    for (const [key, value] of version1("redis")) await admin.set(key, value);
    await expectVersion1Served(new RedisStore((await connect()).client));
  });

  test.each(["set", "get"])("a %s of 40 MB at 100 Mbit/s fails no other command", async (step) => {
    const store = new RedisStore((await connect(await slowLink())).client);
    const large = Buffer.alloc(40_000_000);
    await Promise.all([admin.set("urllib-ts:large", large), store.set("small", BYTES)]);
    const moving = store[step]("large", large);
    const values = await times(60, (index) => sleep(index * 50).then(() => store.get("small")));
    expect([values, (await moving)?.length]).toEqual([
      Array(60).fill(BYTES),
      step === "get" ? large.length : undefined,
    ]);
  });

  test("workers with different paces take turns", async () => {
    const site = await serve();
    const worker = async (perSecond) =>
      new Session({ store: new RedisStore((await connect()).client), throttle: { perSecond } });
    const [fast, slow] = [await worker(10), await worker(2)];
    const controller = new AbortController();
    const busy = times(100, () => fast.get(`${site.url}/fast`, { signal: controller.signal }).catch(() => {}));
    await times(4, () => slow.get(`${site.url}/slow`));
    controller.abort();
    await busy;
    expect(site.requests.map(({ url }) => url).join("")).toMatch(/^(\/fast){0,6}(\/slow(\/fast){1,6}){3}\/slow/);
  });

  test("workers share a pause, its doubling, and its limit", async () => {
    const replies = [[429, { "Retry-After": "0.2" }], [429], [429, { "Retry-After": "100" }]];
    const site = await serve((_, response) => response.writeHead(...replies.shift()).end());
    const sessions = await workers(4, { throttle: {} });
    for (const session of sessions.slice(0, 3)) await session.get(site.url);
    const [first, second] = gapsOf(arrivals(site));
    expect([first >= 200, second >= 2000]).toEqual([true, true]);
    expect(await rejection(sessions[3].get(site.url))).toBeInstanceOf(LimitError);
  });

  test("workers share the cache and robots.txt, every key expires, and none holds a secret", async () => {
    const site = await serve(routes({ "/robots.txt": "User-agent: *\nDisallow: /x", "/": CACHEABLE, "/429": [429] }));
    const throttle = { perSecond: 100, key: () => "Bearer hunter2" };
    const [first, second] = await workers(2, { cache: true, robots: true, throttle });
    await first.get(site.url);
    await vi.waitFor(async () =>
      expect((await second.get(site.url, { cacheMode: "only-if-cached" })).fromCache).toBe(true),
    );
    expect(await rejection(second.get(`${site.url}/x`))).toBeInstanceOf(RobotsDisallowedError);
    await second.get(`${site.url}/429`);
    expect(site.requests.map(({ url }) => url)).toEqual(["/robots.txt", "/", "/429"]);
    const keys = await admin.keys("*");
    expect(keys.length).toBeGreaterThanOrEqual(3);
    for (const key of keys) {
      expect(await admin.pttl(key)).toBeGreaterThan(0);
      expect(key).toMatch(/^urllib-ts:/);
      expect(key + (await admin.get(key))).not.toContain("hunter2");
    }
  });

  test("without Redis, all calls that need a turn reject, the cache misses, and all goes on when it is back", async () => {
    const [own, site] = [await forTest(startRedis()), await serve(routes({ "/": CACHEABLE }))];
    const { client, isReady } = await connect(own.url);
    const store = new RedisStore(client);
    const [paced, cached] = [new Session({ store, robots: true, throttle: {} }), new Session({ store, cache: true })];
    await own.stop();
    for (const error of await times(500, () => rejection(paced.get(site.url, { timeoutMs: { total: 6000 } })))) {
      expect([error.constructor, error.code, error.message]).toEqual([
        URLError,
        "ERR_STORE",
        expect.stringContaining("Redis"),
      ]);
    }
    expect([(await cached.get(site.url)).status, site.requests.length]).toEqual([200, 1]);
    await forTest(startRedis({ port: own.port }));
    await vi.waitFor(() => expect(isReady()).toBe(true), 5000);
    expect((await paced.get(site.url)).status).toBe(200);
  });

  test("a Redis that is connected but silent is given up on, until it answers", async () => {
    const site = await serve();
    const [session] = await workers(1, { throttle: {} });
    await admin.client("PAUSE", 3000);
    for (const _ of [1, 2]) expect((await rejection(session.get(site.url))).message).toContain("does not answer");
    await vi.waitFor(() => session.get(site.url), 5000);
  });
});
