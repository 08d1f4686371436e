// Whom one fetch of robots.txt serves: which calls, and through a store, which other Sessions.
import { createServer } from "node:http";
import { join } from "node:path";
import { Keyv } from "keyv";
import { afterEach, expect, onTestFinished, test, vi } from "vitest";
import { BlockedAddressError, ConnectionError, MemoryStore, RedisStore, Session } from "../../src/index.js";
import { times } from "../handlers/throttle/support.js";
import { rejection } from "../support/outcomes.js";
import { createHttpProxy } from "../support/proxies.mjs";
import { scratchFolder } from "../support/scratch.js";
import { closedPort, routes, serve, start } from "../support/servers.js";

afterEach(() => vi.useRealTimers());

const RULES = "# café\nUser-agent: *\nDisallow: /private\n";
const siteWith = (robots) => serve(routes({ "/robots.txt": robots, "/": "page" }));
const fetches = (site) => site.requests.filter(({ url }) => url === "/robots.txt").length;
const outcome = (call) =>
  call.then(
    ({ status }) => status,
    ({ name }) => name,
  );

test("each Unix socket has its own robots.txt", async () => {
  const folder = scratchFolder();
  const session = new Session({ robots: true });
  const outcomes = [];
  for (const [name, rules] of [
    ["open", ""],
    ["shut", RULES],
  ]) {
    const socketPath = join(folder, name);
    const server = createServer(routes({ "/robots.txt": rules, "/private": "page" })).listen(socketPath);
    onTestFinished(() => void server.close().closeAllConnections());
    outcomes.push(await outcome(session.get("http://localhost/private", { socketPath })));
  }
  expect(outcomes).toEqual([200, "RobotsDisallowedError"]);
});

test.runIf(process.platform === "linux")(
  "the file is fetched from localAddress, without the call's limits",
  async () => {
    const peers = [];
    const site = await siteWith((request, response) => peers.push(request.socket.remoteAddress) && response.end(RULES));
    const options = { localAddress: "127.0.0.2", maxBodySize: 4 };
    expect([await outcome(new Session({ robots: true }).get(site.url, options)), peers]).toEqual([200, ["127.0.0.2"]]);
  },
);

test("publicOnly guards the fetch, and rules from without it do not serve it", async () => {
  const site = await siteWith(RULES);
  const session = new Session({ robots: true, store: new MemoryStore() });
  await session.get(site.url);
  const error = await rejection(session.get(`${site.url}/private`, { publicOnly: true }));
  expect([error.constructor, error.address, fetches(site)]).toEqual([BlockedAddressError, "127.0.0.1", 1]);
  await session.get(site.url, { publicOnly: { allow: ["127.0.0.1"] } });
  expect(fetches(site)).toBe(2);
});

test("only-if-cached sends nothing", async () => {
  const site = await siteWith(RULES);
  const error = await rejection(new Session({ robots: true, cache: { mode: "only-if-cached" } }).get(site.url));
  expect([error.code, site.connections]).toEqual(["ERR_NOT_CACHED", 0]);
});

test("a site that cannot be reached is a ConnectionError", async () => {
  const error = await rejection(new Session({ robots: true }).get(`http://127.0.0.1:${await closedPort()}/`));
  expect([error.constructor, error.code]).toEqual([ConnectionError, "ECONNREFUSED"]);
});

test("a rule that spells out brackets or a percent sign forbids their escapes", async () => {
  const site = await siteWith("User-agent: *\nDisallow: /*?filter[\nDisallow: /100%$");
  const session = new Session({ robots: true });
  const outcomes = await Promise.all(
    ["?filter[a]=1", "100%", "?filter=1"].map((end) => outcome(session.get(`${site.url}/${end}`))),
  );
  expect(outcomes).toEqual(["RobotsDisallowedError", "RobotsDisallowedError", 200]);
});

test("more origins at once than cacheSize each fetch their file once, through the Session's transport", async () => {
  const paths = [];
  const transport = async ({ url }) => {
    paths.push(new URL(url).pathname);
    return new Response("User-agent: *\nCrawl-delay: 1");
  };
  const session = new Session({ robots: { cacheSize: 10 }, throttle: { totalConcurrency: 20 }, transport });
  await times(200, (index) => session.get(`http://127.0.0.1:${20_000 + index}/`));
  expect([paths.filter((path) => path === "/robots.txt").length, paths.length]).toEqual([200, 400]);
});

test.each([
  ["a MemoryStore", () => new MemoryStore()],
  ["a Keyv", () => new Keyv()],
])("%s serves other Sessions for cacheMs from the fetch", async (_, makeStore) => {
  const [site, store] = [await siteWith(RULES), makeStore()];
  const visit = (session = new Session({ robots: { store, cacheMs: 100_000 } })) =>
    rejection(session.get(`${site.url}/private`));
  await visit();
  vi.useFakeTimers({ toFake: ["Date"], now: Date.now() + 60_000 });
  const second = new Session({ robots: { store, cacheMs: 100_000 } });
  expect([(await visit(second)).line, fetches(site)]).toEqual([3, 1]);
  vi.setSystemTime(Date.now() + 60_000);
  await visit(second);
  expect(fetches(site)).toBe(2);
});

test("a stored refusal binds only its User-Agent", async () => {
  const site = await siteWith(({ headers }, response) =>
    response.writeHead(headers["user-agent"] === "banned" ? 403 : 200).end(),
  );
  const store = new MemoryStore();
  const outcomes = [];
  for (const agent of ["banned", "banned", "welcome"]) {
    outcomes.push(
      await outcome(new Session({ robots: { store } }).get(site.url, { headers: { "User-Agent": agent } })),
    );
  }
  expect([outcomes, fetches(site)]).toEqual([["RobotsDisallowedError", "RobotsDisallowedError", 200], 2]);
});

test.each([
  ["in the proxy's URL", (url, login) => ({ proxy: url.replace("//", `//${login}@`) }), 2],
  ["in a header", (proxy, login) => ({ proxy, headers: { "Proxy-Authorization": `Basic ${btoa(login)}` } }), 2],
  ["from a function", (url, login) => ({ proxy: () => url.replace("//", `//${login}@`) }), 3],
])("a stored refusal holds only for the proxy login %s that met it, and does not show it", async (_, via, asked) => {
  const banned = btoa("ada:SECRET");
  const guard = ({ headers }) => (headers["proxy-authorization"] === `Basic ${banned}` ? [403] : undefined);
  const [site, proxy, store] = [await siteWith(RULES), await start(createHttpProxy({ guard })), new MemoryStore()];
  const set = vi.spyOn(store, "set");
  const outcomes = [];
  for (const login of ["ada:SECRET", "ada:SECRET", "bob:SECRET"]) {
    outcomes.push(await outcome(new Session({ robots: { store }, ...via(proxy.url, login) }).get(site.url)));
  }
  expect(outcomes).toEqual(["RobotsDisallowedError", "RobotsDisallowedError", 200]);
  expect(proxy.server.seen.filter(({ url }) => url.endsWith("/robots.txt"))).toHaveLength(asked);
  expect(set).toHaveBeenCalledTimes(asked);
  for (const [key, value] of set.mock.calls) {
    expect(key).toMatch(/^robots:[0-9a-f]{64}$/);
    expect(String(value)).not.toMatch(new RegExp(`SECRET|${banned}`));
  }
});

test.each([
  ["fails", () => Promise.reject(new Error("broken"))],
  ["cuts an entry short", (entry) => entry?.subarray(0, -10)],
  ["changes a byte", (entry) => entry && Buffer.from(String(entry).replace("/private", "/privatE"))],
  ["gives something else", () => "text"],
])("a store that %s is a miss", async (_, spoil) => {
  const [site, entries] = [await siteWith(RULES), new Map()];
  const store = {
    get: async (key) => spoil(entries.get(key)),
    set: async (key, value) => entries.set(key, value),
    delete() {},
  };
  const visit = () => outcome(new Session({ robots: { store } }).get(`${site.url}/private`));
  expect([await visit(), await visit(), fetches(site)]).toEqual(["RobotsDisallowedError", "RobotsDisallowedError", 2]);
});

test("what is no store, client or prefix is refused by name", () => {
  expect(() => new Session({ robots: { store: ".cache" } })).toThrow("store must be");
  expect(() => new RedisStore("redis://localhost")).toThrow(
    "client must be an ioredis or node-redis client, not a string",
  );
  expect(() => new RedisStore(Promise.resolve())).toThrow("not a Promise");
  expect(() => new RedisStore({ sendCommand() {} }, { prefix: 1 })).toThrow("prefix must be a string");
});
