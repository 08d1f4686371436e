// RedisStore on a real cluster of three nodes.
import { Cluster, Redis } from "ioredis";
import { createCluster } from "redis";
import { afterAll, describe, expect, onTestFinished, test, vi } from "vitest";
import { RedisStore, Session } from "../../src/index.js";
import { nodeOf } from "../../src/stores/redis/cluster.js";
import { gapsOf, times } from "../handlers/throttle/support.js";
import { routes, serve } from "../support/servers.js";
import { startRedis } from "./programs/redis.mjs";
import { forFile } from "./support.js";

const nodes = await times(3, () => forFile(startRedis({ cluster: true })));
const admins = nodes.map(({ url }) => new Redis(url).on("error", () => {}));
afterAll(() => {
  for (const admin of admins) admin.disconnect();
});
for (const [index, admin] of admins.entries()) {
  await admin.cluster("ADDSLOTSRANGE", index * 5462, Math.min(index * 5462 + 5461, 16_383));
  await admin.cluster("SET-CONFIG-EPOCH", index + 1);
}
for (const { port, clusterPort } of nodes.slice(1)) await admins[0].cluster("MEET", "127.0.0.1", port, clusterPort);
for (const admin of admins) {
  await vi.waitFor(async () => expect(await admin.cluster("INFO")).toContain("cluster_state:ok"), 20_000);
}

const CLIENTS = {
  async ioredis() {
    const client = new Cluster([nodes[0].url], { keyPrefix: "app:" });
    onTestFinished(() => client.disconnect());
    await client.ping();
    return client;
  },
  async "node-redis"() {
    const client = await createCluster({ rootNodes: [{ url: nodes[0].url }] }).connect();
    onTestFinished(() => client.destroy());
    return client;
  },
};

test("a key's slot is the one that Redis gives it", async () => {
  const slots = Array.from({ length: 16_384 }, (_, slot) => [String(slot)]);
  for (const key of ["", "page", "é", "a{b}c{d}", "a{}{b}", "a{{b}}", "a}{b", "{\n}x"]) {
    expect([key, nodeOf(slots, key)]).toEqual([key, String(await admins[0].cluster("KEYSLOT", key))]);
  }
});

describe.each(Object.keys(CLIENTS))("with %s", (library) => {
  async function stores(count) {
    for (const admin of admins) await admin.flushall();
    return times(count, async () => new RedisStore(await CLIENTS[library]()));
  }

  test("workers share a cache that is spread over the nodes", async () => {
    const body = "page ".repeat(5000);
    const site = await serve((_request, response) =>
      response.writeHead(200, { "Cache-Control": "max-age=60" }).end(body),
    );
    for (const store of await stores(2)) {
      const session = new Session({ store, cache: true });
      const texts = await times(40, async (index) => (await session.get(`${site.url}/${index}`)).text());
      expect([new Set(texts), site.requests.length]).toEqual([new Set([body]), 40]);
    }
    for (const admin of admins) expect(await admin.dbsize()).toBeGreaterThan(0);
  });

  test("workers share robots.txt and the pace of each site", async () => {
    const sites = await times(6, () =>
      serve(routes({ "/robots.txt": "User-agent: *\nCrawl-delay: 0.2", "/": "page" })),
    );
    const sessions = (await stores(3)).map(
      (store) => new Session({ store, robots: true, throttle: { perSecond: 20 } }),
    );
    await Promise.all(sites.map((site) => times(6, (index) => sessions[index % 3].get(site.url))));
    for (const { requests } of sites) {
      expect(requests.map(({ url }) => url)).toEqual(["/robots.txt", ...Array(6).fill("/")]);
      expect(Math.min(...gapsOf(requests.slice(1).map(({ at }) => at)))).toBeGreaterThan(140);
    }
  });

  test("a silent node fails only its own keys, and is used again when it answers", async () => {
    const [store] = await stores(1);
    const keys = Array.from({ length: 60 }, (_, index) => `key ${index}`);
    await Promise.all(keys.map((key) => store.set(key, Uint8Array.of(1))));
    const silent = (await admins[1].keys("*")).map((key) => key.replace(/^.*:/, "")).sort();
    const failing = async () => {
      const results = await Promise.allSettled(keys.map((key) => store.get(key)));
      return keys.filter((_, index) => results[index].status === "rejected").sort();
    };
    await admins[1].client("PAUSE", 4000);
    expect([await failing(), await failing()]).toEqual([silent, silent]);
    await vi.waitFor(async () => expect(await failing()).toEqual([]), 5000);
  });
});
