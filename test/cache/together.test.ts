import { randomBytes } from "node:crypto";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { rejection, textOf } from "../support/outcomes.js";
import { runScript } from "../support/run-script.js";
import { scratchFolder } from "../support/scratch.js";
import { serve } from "../support/servers.js";
import { cachingSession, FRESH, mapStore, passTime, serveCounting, withResolvers } from "./support.js";

const many = (count, call) => Promise.all(Array.from({ length: count }, (_, index) => call(index)));

/** Starts its first reply and then leaves it to the test, as `first`. Later replies are whole. */
async function serveHolding(start = (response) => response.writeHead(200, FRESH).write("half")) {
  const server = await serve((_request, response) => {
    if (server.first) return response.writeHead(200, FRESH).end("whole");
    server.first = response;
    start(response);
  });
  return server;
}

describe("calls that miss together", () => {
  test("send one request, and one validation", async () => {
    const server = await serveCounting({ ...FRESH, ETag: '"a"' });
    const session = cachingSession();
    for (const requests of [1, 2]) {
      expect(new Set(await many(30, () => textOf(session.get(server.url))))).toEqual(new Set(["reply 1"]));
      expect(server.requests).toHaveLength(requests);
      passTime(601);
    }
  });

  test("leave an unread body alone again once nobody waits for it, so that the program can end", async () => {
    const server = await serve((_request, response) => {
      const timer = setInterval(() => response.write("more"), 20);
      response.writeHead(200, FRESH).on("close", () => clearInterval(timer));
    });
    const { status, stdout } = await runScript(`
      const session = new urllib.Session({ cache: true, stream: true });
      globalThis.unread = await session.get("${server.url}");
      await session.get("${server.url}", { signal: AbortSignal.timeout(100) }).catch(({ name }) => console.log(name));`);
    expect([status, stdout]).toEqual([0, "TimeoutError\n"]);
  });

  test("send one request though the store tells of one miss only after the reply is in it", async () => {
    const server = await serveCounting();
    const store = mapStore();
    let reads = 0;
    const get = async (key) => {
      const value = store.values.get(key);
      if (++reads === 2) await first;
      return value;
    };
    const session = cachingSession({ store: { ...store, get } });
    const first = textOf(session.get(server.url));
    expect(await Promise.all([first, textOf(session.get(server.url))])).toEqual(["reply 1", "reply 1"]);
  });

  test("send one request for each variant", async () => {
    const server = await serveCounting({ ...FRESH, Vary: "X-Kind" });
    const session = cachingSession();
    const replies = await many(12, (index) => textOf(session.get(server.url, { headers: { "X-Kind": index % 2 } })));
    expect(replies).toEqual(replies.map((_, index) => `reply ${1 + (index % 2)}`));
  });

  test.each(["no-store", "no-cache"])("each get their own reply under %s, and later do not wait", async (value) => {
    const held = [];
    const server = await serve((_request, response) => {
      response.setHeader("Cache-Control", value);
      if (server.requests.length <= 5) response.end(String(server.requests.length));
      else if (held.push(response) === 5) for (const each of held) each.end();
    });
    const session = cachingSession();
    expect(new Set(await many(5, () => textOf(session.get(server.url)))).size).toBe(5);
    await many(5, () => session.get(server.url));
    expect(server.requests).toHaveLength(10);
  });

  test("do not include one that is made after a logout", async () => {
    const headers = { "Cache-Control": "private, max-age=0", ETag: '"in"' };
    const server = await serve(({ url }, response) => {
      if (url === "/logout") response.end();
      else if (server.first) response.writeHead(200, { ...headers, ETag: '"out"' }).end("logged out");
      else server.first = response;
    });
    const session = cachingSession();
    const early = textOf(session.get(server.url));
    await vi.waitFor(() => expect(server.first).toBeDefined(), { interval: 5 });
    await session.post(`${server.url}/logout`);
    const late = textOf(session.get(server.url));
    server.first.writeHead(200, headers).end("logged in");
    expect([await early, await late]).toEqual(["logged in", "logged out"]);
  });

  test.each(["no-cache", "private", "private, max-age=0", "max-age=0, must-revalidate"])(
    "get one body under %s, and each validate it",
    async (value) => {
      const server = await serveCounting({ ETag: '"a"', "Cache-Control": value });
      const session = cachingSession();
      expect(await many(4, () => textOf(session.get(server.url)))).toEqual(Array(4).fill("reply 1"));
      expect(server.requests.map(({ headers }) => headers["if-none-match"])).toEqual([undefined, '"a"', '"a"', '"a"']);
    },
  );

  test("do not include one that begins after a stale reply has arrived", async () => {
    const server = await serveHolding((response) => response.writeHead(200, { ETag: '"a"' }).write("half"));
    const session = cachingSession();
    await session.get(server.url, { stream: true });
    passTime(1);
    const late = textOf(session.get(server.url));
    server.first.end();
    expect(await late).toBe("whole");
  });

  test("are served though the first does not read", async () => {
    const body = randomBytes(2_000_000);
    const server = await serve((_request, response) => response.writeHead(200, FRESH).end(body));
    const session = cachingSession();
    for (const response of await many(3, () => session.get(server.url, { stream: true }))) {
      expect(body.equals(await response.bytes())).toBe(true);
    }
    expect(server.requests).toHaveLength(1);
  });

  test.each(["aborts", "closes"])("send one more request when the first %s", async (how) => {
    const server = await serveHolding();
    const session = cachingSession();
    const controller = new AbortController();
    const first = await session.get(server.url, { stream: true, signal: controller.signal });
    const others = many(5, () => textOf(session.get(server.url)));
    await first.read(2);
    if (how === "aborts") controller.abort();
    else first.close();
    expect(await others).toEqual(Array(5).fill("whole"));
    expect(server.requests).toHaveLength(2);
  });

  test("get no part of a body that breaks off", async () => {
    const server = await serveHolding();
    const session = cachingSession();
    const first = await session.get(server.url, { stream: true });
    const other = textOf(session.get(server.url));
    server.first.destroy();
    expect(await other).toBe("whole");
    expect(await rejection(first.text())).toMatchObject({ name: "ContentTooShortError" });
  });

  test("keep their own signal and timeouts", async () => {
    const server = await serveHolding(() => {});
    const session = cachingSession();
    const first = textOf(session.get(server.url));
    await vi.waitFor(() => expect(server.first).toBeDefined(), { interval: 5 });
    expect(await rejection(session.get(server.url, { signal: AbortSignal.timeout(10) }))).toMatchObject({
      name: "TimeoutError",
    });
    expect(await textOf(session.get(server.url, { timeoutMs: { read: 300 } }))).toBe("whole");
    server.first.end("late");
    expect(await first).toBe("late");
  });
});

test("no call waits for the look-up of another URL", async () => {
  const server = await serveCounting();
  const { promise: others, resolve } = withResolvers();
  const answers = [others];
  const session = cachingSession({ store: { ...mapStore(), get: async () => answers.shift() } });
  const slow = session.get(`${server.url}/slow`);
  await session.get(`${server.url}/past`, { cacheMode: "no-store" });
  await session.get(`${server.url}/quick`);
  resolve();
  await slow;
  expect(server.requests.map(({ url }) => url)).toEqual(["/past", "/quick", "/slow"]);
});

describe("a call keeps its place in the throttle", () => {
  test.each(["a reply", "a 304"])("until %s is stored", async (kind) => {
    const server = await serveCounting({ ETag: '"a"' });
    const store = mapStore();
    const { set } = store;
    const session = cachingSession({ store }, { throttle: { concurrency: 2 } });
    const crawl = () => many(12, (index) => session.get(`${server.url}/${index}`));
    if (kind === "a 304") await crawl();
    server.requests.length = 0;
    const unwritten = [];
    store.set = async (key, value) => {
      await sleep(10);
      unwritten.push(server.requests.length - unwritten.length);
      return set(key, value);
    };
    await crawl();
    expect([unwritten.length, Math.max(...unwritten)]).toEqual([12, 2]);
  });

  test("but not for a body that nobody reads, which is still stored later", async () => {
    const body = randomBytes(2_000_000);
    const server = await serve((_request, response) => response.writeHead(200, FRESH).end(body));
    const session = cachingSession({}, { throttle: { concurrency: 1 }, stream: true, timeoutMs: { unread: 20 } });
    for (const response of await many(3, (index) => session.get(`${server.url}/${index}`))) {
      expect(body.equals(await response.bytes())).toBe(true);
    }
    expect((await session.get(`${server.url}/0`)).fromCache).toBe(true);
  });
});

test("a hit takes no turn at the throttle", async () => {
  const server = await serveCounting();
  const session = cachingSession({}, { throttle: { perSecond: 0.02 } });
  await session.get(server.url);
  expect((await session.get(server.url)).fromCache).toBe(true);
});

test("a download is stored, and written again from its entry", async () => {
  const server = await serveCounting();
  const session = cachingSession();
  const paths = ["a", "b"].map((name) => join(scratchFolder(), name));
  for (const filename of paths) await session.download(server.url, { filename });
  expect(paths.map((path) => readFileSync(path, "utf8"))).toEqual(["reply 1", "reply 1"]);
});

test("a download's next try is not answered with the error that it is to get past", async () => {
  const server = await serveCounting(() => ({ ...FRESH, status: server.requests.length > 1 ? 200 : 503 }));
  const filename = join(scratchFolder(), "file");
  await cachingSession({}, { retries: { backoffMs: 1 } }).download(server.url, { filename });
  expect(readFileSync(filename, "utf8")).toBe("reply 2");
});

test("a body that RetryHandler continues is read once, and its first half is not stored", async () => {
  const server = await serve(({ headers }, response) => {
    const tagged = { ...FRESH, ETag: '"a"' };
    if (headers.range) return response.writeHead(206, { ...tagged, "Content-Range": "bytes 5-9/10" }).end("56789");
    response.writeHead(200, { ...tagged, "Content-Length": 10 });
    if (server.requests.length > 1) response.end("0123456789");
    else response.write("01234", () => response.socket.end());
  });
  const session = cachingSession({}, { retries: { backoffMs: 1 } });
  for (let call = 0; call < 3; call++) expect(await textOf(session.get(server.url))).toBe("0123456789");
  expect(server.requests.map(({ headers }) => headers.range)).toEqual([undefined, "bytes=5-", undefined]);
});

test("a refresh that hangs or fails neither holds the process nor raises an error", async () => {
  const seen = new Set();
  const server = await serve(({ url }, response) => {
    if (url === "/refreshing") return response.end(String(server.requests.filter((other) => other.url !== url).length));
    if (!seen.has(url)) response.writeHead(200, { "Cache-Control": "max-age=0, stale-while-revalidate=60" }).end();
    else if (url === "/fails") response.destroy();
    else if (url === "/stalls") response.writeHead(200, FRESH).write("half");
    seen.add(url);
  });
  const ended = await runScript(`
    const session = new urllib.Session({ cache: true });
    for (const path of ["/hangs", "/stalls", "/fails"]) for (const _ of [1, 2]) await session.get("${server.url}" + path);
    while ((await (await session.get("${server.url}/refreshing")).json()) < 6);`);
  expect(ended).toEqual({ status: 0, stdout: "", stderr: "" });
});
