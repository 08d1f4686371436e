import { randomBytes } from "node:crypto";
import { readdirSync, readFileSync, rmSync, statSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { brotliCompressSync, gunzipSync, gzipSync } from "node:zlib";
import Keyv from "keyv";
import { describe, expect, test, vi } from "vitest";
import { FileStore } from "../../src/stores/file-store.js";
import { MemoryStore } from "../../src/stores/memory-store.js";
import { rejection, textOf } from "../support/outcomes.js";
import { scratchFolder } from "../support/scratch.js";
import { serve } from "../support/servers.js";
import { bytesIn, cachingSession, FRESH, filesIn, mapStore, passTime, serveCounting } from "./support.js";
import { expectVersion1Served, version1 } from "./version-1.js";

const BYTES = randomBytes(1_500_000);
/** Empty, inside its entry, inside it only in a folder, beside it, and streamed from a folder. */
const SIZES = [0, 1000, 50_000, 300_000, BYTES.length];

/** `/1000` is the first thousand of BYTES. */
const serveBytes = () =>
  serve(({ url, headers }, response) => {
    response.sendDate = false;
    response.writeHead(headers["if-none-match"] ? 304 : 200, { ...FRESH, ETag: '"a"' });
    response.end(BYTES.subarray(0, Number(url.slice(1))));
  });

async function expectBytes(opening, size, fromCache) {
  const response = await opening;
  expect([response.fromCache, BYTES.subarray(0, size).equals(await response.bytes())]).toEqual([fromCache, true]);
}

test.each([
  ["MemoryStore", () => new MemoryStore()],
  ["FileStore", () => new FileStore(scratchFolder())],
  ["Keyv", () => new Keyv()],
])("a %s keeps bodies of every size, through a 304", async (_name, makeStore) => {
  const server = await serveBytes();
  const store = makeStore();
  const get = (size, options?) => cachingSession({ store }).get(`${server.url}/${size}`, options);
  for (const size of SIZES) await expectBytes(get(size), size, false);
  for (const size of SIZES) await expectBytes(get(size), size, true);
  passTime(601);
  for (const size of SIZES) await expectBytes(get(size), size, true);
  const part = await get(BYTES.length, { headers: { Range: "bytes=1000-999999" } });
  expect(BYTES.subarray(1000, 1_000_000).equals(await part.bytes())).toBe(true);
  expect(server.requests).toHaveLength(2 * SIZES.length);
});

describe("a compressed body", () => {
  const TEXT = BYTES.toString("hex");
  const serveCoded = (coding, body) =>
    serve((_request, response) => response.writeHead(200, { ...FRESH, "Content-Encoding": coding }).end(body));

  test.each([
    ["gzip", 100_000, gzipSync],
    ["gzip", TEXT.length, gzipSync],
    ["gzip, br", 20_000, (text) => brotliCompressSync(gzipSync(text))],
  ])("is stored as it came: %s, %i bytes", async (coding, size, pack) => {
    const [text, folder] = [TEXT.slice(0, size), scratchFolder()];
    const packed = pack(text);
    const server = await serveCoded(coding, packed);
    const session = cachingSession({ store: folder });
    for (const _ of [1, 2]) expect((await textOf(session.get(server.url))) === text).toBe(true);
    expect(server.requests).toHaveLength(1);
    expect(bytesIn(folder)).toBeLessThan(packed.length + 1000);
    expect(await rejection(session.get(server.url, { maxBodySize: size - 1 }))).toMatchObject({ name: "LimitError" });
  });

  test.each([
    ["cut short", gzipSync(TEXT.slice(0, 5000)).subarray(0, -20)],
    ["no gzip", BYTES.subarray(0, 100)],
    ["damaged far into it", gzipSync(TEXT).fill(255, 1_000_000, 1_000_100)],
  ])("that is %s is not served again", async (_how, body) => {
    const server = await serveCoded("gzip", body);
    const session = cachingSession({ store: scratchFolder() });
    await rejection(session.get(server.url));
    expect((await rejection(session.get(server.url, { cacheMode: "only-if-cached" }))).code).toBe("ERR_NOT_CACHED");
  });
});

describe("a 304", () => {
  test("moves no body to a store, and takes it from there only after the wait", async () => {
    const [server, store, moved] = [await serveBytes(), mapStore(), []];
    const note = (step, value) => {
      if (value?.length > 1000) moved.push(`${step} after ${server.requests.length}`);
      return value;
    };
    const get = async (key) => note("get", store.values.get(key));
    const set = (key, value) => store.set(key, note("set", value));
    const session = cachingSession({ store: { ...store, get, set } });
    await session.get(`${server.url}/50000`);
    passTime(601);
    await expectBytes(session.get(`${server.url}/50000`), 50_000, true);
    expect(moved).toEqual(["set after 1", "get after 2"]);
  });

  test("changes a file in place, and so evicts nothing from a folder that is nearly full", async () => {
    const [server, folder] = [await serveBytes(), scratchFolder()];
    const session = cachingSession({ store: new FileStore(folder, { maxBytes: 2_200_000 }) });
    const crawl = async (fromCache) => {
      for (let size = 19_000; size < 19_106; size++)
        await expectBytes(session.get(`${server.url}/${size}`), size, fromCache);
      return filesIn(folder).map((path) => statSync(path).ino);
    };
    const files = await crawl(false);
    passTime(601);
    expect([await crawl(true), await crawl(true)]).toEqual([files, files]);
    expect([files.length, server.requests.length]).toEqual([106, 212]);
  });

  test("may bring a head of any size", async () => {
    const server = await serve(({ headers }, response) => {
      const note = "n".repeat(Number(headers["x-size"]));
      response.writeHead(headers["if-none-match"] ? 304 : 200, { ETag: '"a"', "X-Note": note });
      response.end(BYTES.subarray(0, 50_000));
    });
    const session = cachingSession({ store: scratchFolder() });
    for (const [index, size] of [10, 40, 9000, 1].entries()) {
      await expectBytes(session.get(server.url, { headers: { "X-Size": size } }), 50_000, index > 0);
      const kept = await session.get(server.url, { cacheMode: "only-if-cached" });
      expect(kept.headers.get("x-note")).toHaveLength(size);
    }
  });
});

test("offline, a slow store's pages are served or time out, and are never called missing", async () => {
  const [server, store] = [await serveCounting(), mapStore()];
  await cachingSession({ store }).get(server.url);
  const get = (key) => new Promise((resolve) => setTimeout(resolve, 60, store.values.get(key)));
  const session = cachingSession({ store: { ...store, get }, mode: "only-if-cached" }, { timeoutMs: { total: 250 } });
  const calls = Array.from({ length: 400 }, () => textOf(session.get(server.url)).catch((error) => error.name));
  expect(new Set(await Promise.all(calls))).toEqual(new Set(["reply 1", "TimeoutError"]));
});

test("a FileStore's subclass is given large bodies too", async () => {
  class Scrambling extends FileStore {
    get = async (key) => (await super.get(key))?.map((byte) => byte ^ 1);
    set = (key, value) =>
      super.set(
        key,
        value.map((byte) => byte ^ 1),
      );
  }
  const [server, folder] = [await serveBytes(), scratchFolder()];
  const session = cachingSession({ store: new Scrambling(folder) });
  for (const fromCache of [false, true]) await expectBytes(session.get(`${server.url}/300000`), 300_000, fromCache);
  expect(filesIn(folder).filter((path) => readFileSync(path).includes(BYTES.subarray(0, 32)))).toEqual([]);
});

describe("a miss is made of", () => {
  test("an entry with any byte changed, cut short, or not bytes at all", async () => {
    const server = await serveCounting();
    const store = mapStore();
    const session = cachingSession({ store, mode: "only-if-cached" });
    await session.get(server.url, { cacheMode: "default" });
    await session.get(`${server.url}/other`, { cacheMode: "default" });
    const [[key, whole], [, another]] = store.values;
    const flipped = Array.from(whole, (_, place) => whole.map((byte, index) => (index === place ? byte ^ 1 : byte)));
    for (const value of [...flipped, whole.subarray(0, -1), whole.subarray(0, 9), another, "text", {}, null]) {
      store.values.set(key, value);
      expect((await rejection(session.get(server.url))).code).toBe("ERR_NOT_CACHED");
    }
    store.values.set(key, whole);
    expect(await textOf(session.get(server.url))).toBe("reply 1");
  });

  test.each([
    ["removed", (path) => rmSync(path)],
    ["cut short", (path) => truncateSync(path, 100)],
    [
      "changed near its end",
      (path) => writeFileSync(path, readFileSync(path).fill("damage", readFileSync(path).length - 9)),
    ],
  ])("a file that is %s, whether its entry is fresh or stale", async (_how, damage) => {
    const server = await serveBytes();
    for (const size of SIZES.slice(1)) {
      const folder = scratchFolder();
      const session = cachingSession({ store: folder });
      const get = () => session.get(`${server.url}/${size}`);
      await get();
      for (const seconds of [0, 601]) {
        damage(filesIn(folder).find((path) => readFileSync(path).length > size));
        passTime(seconds);
        await expectBytes(get(), size, false);
        await expectBytes(get(), size, true);
      }
    }
  });

  const broken = () => {
    throw new Error("broken");
  };
  test("an entry whose successor the store fails to take", async () => {
    const server = await serveCounting();
    const store = mapStore();
    const session = cachingSession({ store });
    await session.get(server.url);
    store.set = () => Promise.reject(new Error("full"));
    await session.get(server.url, { cacheMode: "reload" });
    expect(await textOf(session.get(server.url))).toBe("reply 3");
  });

  test("an outdated entry that a Keyv fails to delete, which it does not throw for", async () => {
    const server = await serveCounting();
    const failing = { ...mapStore(), delete: () => Promise.reject(new Error("down")), clear() {} };
    const session = cachingSession({ store: new Keyv({ store: failing }) });
    await session.get(server.url);
    await session.post(server.url);
    expect(await textOf(session.get(server.url))).toBe("reply 3");
  });

  test("an entry that was outdated while a Keyv was down, which then says that it has none", async () => {
    const [server, kept] = [await serveCounting(), mapStore()];
    const backend = { ...kept, clear() {} };
    const session = cachingSession({ store: new Keyv({ store: backend }) });
    await session.get(server.url);
    Object.assign(backend, { get: async () => broken(), delete: async () => broken() });
    await session.put(server.url);
    Object.assign(backend, kept);
    expect([await textOf(session.get(server.url)), await textOf(session.get(server.url))]).toEqual([
      "reply 3",
      "reply 3",
    ]);
  });

  test("an outdated entry that the store fails to delete", async () => {
    const server = await serveCounting();
    const session = cachingSession({ store: { ...mapStore(), delete: broken } });
    const replies = [];
    for (const method of ["GET", "POST", "GET", "GET"]) replies.push(await textOf(session.request(method, server.url)));
    expect(replies).toEqual(["reply 1", "reply 2", "reply 3", "reply 3"]);
  });

  test.each([
    ["throws", broken],
    ["rejects", async () => broken()],
    ["hangs", () => new Promise(() => {})],
  ])("a store that %s", async (how, step) => {
    const server = await serveCounting();
    const timeoutMs = how === "hangs" ? { total: 600 } : undefined;
    const session = cachingSession({ store: { get: step, set: step, delete: step } }, { timeoutMs });
    const replies = await Promise.all(["GET", "POST"].map((method) => textOf(session.request(method, server.url))));
    expect(replies.sort()).toEqual(["reply 1", "reply 2"]);
  });
});

describe("in a folder", () => {
  test("a large body is written as it passes, and nothing is left of one that is given up", async () => {
    const server = await serve((_request, response) => response.writeHead(200, FRESH).write(BYTES));
    const folder = scratchFolder();
    const response = await cachingSession({ store: folder }).get(server.url, { stream: true });
    await response.read(BYTES.length);
    expect(readFileSync(filesIn(folder, "-draft")[0]).length).toBeGreaterThan(1_000_000);
    response.close();
    await vi.waitFor(() => expect(readdirSync(folder)).toEqual([]), { interval: 5 });
  });

  test("a body that is being read outlasts its entry", async () => {
    const server = await serveBytes();
    const store = new FileStore(scratchFolder());
    const get = () => cachingSession({ store }).get(`${server.url}/${BYTES.length}`, { stream: true });
    await expectBytes(get(), BYTES.length, false);
    const hit = await get();
    await store.clear();
    await expectBytes(hit, BYTES.length, true);
  });

  test("a body past the store's limit is passed on and not kept", async () => {
    const server = await serveBytes();
    const folder = scratchFolder();
    const session = cachingSession({ store: new FileStore(folder, { maxBytes: 1_000_000 }) });
    await expectBytes(session.get(`${server.url}/${BYTES.length}`), BYTES.length, false);
    expect(readdirSync(folder)).toEqual([]);
  });

  test("pages of version 1 are served, validated and served again", async () => {
    const folder = scratchFolder();
    for (const [name, bytes] of version1("folder")) writeFileSync(join(folder, name), bytes);
    await expectVersion1Served(folder);
  });

  // Users' folders hold these bytes. A later format needs a new version and a new test; this one stays as it is.
  test("entries of version 1 open", async () => {
    const folder = scratchFolder();
    const files = JSON.parse(readFileSync(new URL("version-1.json", import.meta.url), "utf8"));
    for (const [name, packed] of Object.entries(files))
      writeFileSync(join(folder, name), gunzipSync(Buffer.from(packed, "base64")));
    const session = cachingSession({ store: folder, mode: "only-if-cached" }, { trustEnv: false });
    const url = "http://127.0.0.1:18080/page?api_key=1234567";
    const english = await session.get(url, { headers: { "Accept-Language": "en" } });
    expect([english.status, english.reason, await english.text()]).toEqual([200, "OK", "hello"]);
    expect(english.headers.get("link")).toBe("</next?api_key=1234567>");
    const french = { headers: { "Accept-Language": "fr" }, auth: ["me", "pw"], cookies: { id: "1" } };
    expect(await textOf(session.get(url, french))).toBe("salut".repeat(60_000));
  });
});
