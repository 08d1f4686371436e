import { gzipSync } from "node:zlib";
import { describe, expect, test, vi } from "vitest";
import { CacheHandler } from "../../src/handlers/cache/cache-handler.js";
import { buildOpener, RetryHandler } from "../../src/request/index.js";
import { MemoryStore } from "../../src/stores/memory-store.js";
import { authority } from "../support/certificates.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { routes, serve, serveHttp2 } from "../support/servers.js";
import { cachingSession, FRESH, passTime, serveCounting } from "./support.js";

const TAGGED = { "Cache-Control": "max-age=10", ETag: '"v1"' };
const OFFLINE = { cacheMode: "only-if-cached" };

describe("a fresh reply", () => {
  test("is served again with its status, headers and age, until it is stale", async () => {
    const server = await serveCounting({ ...FRESH, "X-Kind": ["a", "b"], status: 203 });
    const session = cachingSession();
    expect((await session.get(`${server.url}/?q=1`)).fromCache).toBe(false);
    passTime(30);
    const hit = await session.get(`${server.url}/?q=1#part`);
    expect(hit).toMatchObject({ status: 203, fromCache: true, url: `${server.url}/?q=1#part`, remoteAddress: null });
    expect([await hit.text(), hit.headers.getAll("x-kind"), hit.headers.get("age")]).toEqual([
      "reply 1",
      ["a", "b"],
      "30",
    ]);
    expect(await textOf(session.get(`${server.url}/?q=2`))).toBe("reply 2");
    passTime(571);
    expect(await textOf(session.get(`${server.url}/?q=1`))).toBe("reply 3");
  });

  test("is stored though nobody reads it, and answers a HEAD", async () => {
    const server = await serve((_request, response) => response.setHeader("Cache-Control", "max-age=60").end("body"));
    const opener = buildOpener(CacheHandler);
    (await opener.open(server.url)).close();
    const head = await opener.open(server.url, { method: "HEAD" });
    expect([head.fromCache, head.headers.get("content-length"), await head.text()]).toEqual([true, "4", ""]);
    expect(await textOf(opener.open(server.url))).toBe("body");
    expect(server.requests).toHaveLength(1);
  });

  test("is not changed by a caller who writes into its bytes", async () => {
    const server = await serveCounting();
    const session = cachingSession();
    for (let call = 0; call < 2; call++)
      for await (const chunk of await session.get(server.url, { stream: true })) chunk.fill(0);
    expect(await textOf(session.get(server.url))).toBe("reply 1");
  });

  test("sets its cookie once, and a 304 sets its own", async () => {
    const server = await serveCounting(() => ({ ...TAGGED, "Set-Cookie": `n=${server.requests.length}` }));
    const session = cachingSession();
    await session.get(server.url);
    session.cookies.clear();
    expect((await session.get(server.url)).headers.has("set-cookie")).toBe(false);
    expect([...session.cookies]).toEqual([]);
    passTime(11);
    await session.get(server.url);
    expect([...session.cookies].map(({ value }) => value)).toEqual(["2"]);
    expect((await session.get(server.url)).headers.has("set-cookie")).toBe(false);
  });

  test("asks for no robots.txt, and keeps to no Crawl-delay", async () => {
    const server = await serve(routes({ "/": [200, FRESH, "page"], "/robots.txt": "User-agent: *\nCrawl-delay: 50" }));
    const store = new MemoryStore();
    const session = cachingSession({ store }, { robots: true });
    await session.get(server.url);
    await session.get(server.url);
    const another = cachingSession({ store }, { robots: true });
    await another.get(server.url);
    expect(await rejection(another.get(`${server.url}/other`, OFFLINE))).toMatchObject({ code: "ERR_NOT_CACHED" });
    expect(server.requests.map(({ url }) => url)).toEqual(["/robots.txt", "/"]);
  });

  test("is kept for each value of the headers in Vary", async () => {
    const server = await serveCounting({ ...FRESH, Vary: "Accept-Language" });
    const session = cachingSession();
    const read = (language) => textOf(session.get(server.url, { headers: { "Accept-Language": language } }));
    const replies = [];
    for (const language of ["en, de", "fr", null, "EN,de", "fr", null]) replies.push(await read(language));
    expect(replies).toEqual(["reply 1", "reply 2", "reply 3", "reply 1", "reply 2", "reply 3"]);
  });

  test("is held to the call's maxBodySize, and is not stored past maxEntrySize", async () => {
    const server = await serveCounting();
    const session = cachingSession({ maxEntrySize: 7 });
    await session.get(server.url);
    expect(await rejection(session.get(server.url, { maxBodySize: 6 }))).toMatchObject({ name: "LimitError" });
    const small = cachingSession({ maxEntrySize: 6 });
    expect([await textOf(small.get(server.url)), await textOf(small.get(server.url))]).toEqual(["reply 2", "reply 3"]);
  });
});

describe("a stale reply", () => {
  test("is validated, and takes the 304's headers", async () => {
    const server = await serveCounting(() => ({ ...TAGGED, "X-Count": server.requests.length }));
    const session = cachingSession();
    await session.get(server.url);
    passTime(11);
    for (let call = 0; call < 2; call++) {
      const response = await session.get(server.url);
      expect([response.status, response.fromCache, response.headers.get("x-count")]).toEqual([200, true, "2"]);
      expect(await response.text()).toBe("reply 1");
    }
    expect(server.requests.map(({ headers }) => headers["if-none-match"])).toEqual([undefined, '"v1"']);
  });

  test("is fetched anew when the 304 speaks of another version", async () => {
    const server = await serve((request, response) => {
      const ETag = `"v${server.requests.length}"`;
      response.writeHead(request.headers["if-none-match"] ? 304 : 200, { ETag }).end(ETag);
    });
    const session = cachingSession();
    await session.get(server.url);
    expect(await textOf(session.get(server.url))).toBe('"v3"');
  });

  test("goes when the server sends one that may not be stored", async () => {
    const server = await serveCounting(() => ({
      "Cache-Control": server.requests.length > 1 ? "no-store" : "no-cache",
    }));
    const session = cachingSession();
    await session.get(server.url);
    expect(await textOf(session.get(server.url, OFFLINE))).toBe("reply 1");
    await session.get(server.url);
    expect(await rejection(session.get(server.url, OFFLINE))).toMatchObject({ code: "ERR_NOT_CACHED" });
  });

  test("leaves the caller's own condition to the server", async () => {
    const server = await serveCounting(TAGGED);
    const session = cachingSession();
    await session.get(server.url);
    const response = await session.get(server.url, { headers: { "If-None-Match": '"v1"' } });
    expect(response).toMatchObject({ status: 304, fromCache: false });
  });

  test("is served while one request refreshes it", async () => {
    const server = await serveCounting({ "Cache-Control": "max-age=10, stale-while-revalidate=60" });
    const session = cachingSession();
    await session.get(server.url);
    passTime(20);
    const replies = await Promise.all([1, 2, 3].map(() => textOf(session.get(server.url))));
    expect(replies).toEqual(["reply 1", "reply 1", "reply 1"]);
    await expect.poll(() => textOf(session.get(server.url, OFFLINE))).toBe("reply 2");
    expect(server.requests).toHaveLength(2);
    passTime(71);
    expect(await textOf(session.get(server.url))).toBe("reply 3");
  });

  test("is refreshed after a redirect without the credentials of the first site", async () => {
    const other = await serveCounting({ "Cache-Control": "max-age=0, stale-while-revalidate=60" });
    const first = await serve(routes({ "/": [302, { Location: other.url }] }));
    const session = cachingSession();
    const get = () => session.get(first.url.replace("//", "//me:secret@"), { cookies: { id: "secret" } });
    await get();
    expect((await get()).fromCache).toBe(true);
    await vi.waitFor(() => expect(other.requests).toHaveLength(2));
    expect(other.requests[1].headers).toEqual(other.requests[0].headers);
  });

  test("stands in for a failure only as far as stale-if-error allows", async () => {
    const headers = { "Cache-Control": "max-age=10, stale-if-error=60" };
    const server = await serveCounting(() => (server.requests.length > 1 ? { status: 503 } : headers));
    const session = cachingSession();
    await session.get(server.url);
    passTime(20);
    expect(await session.get(server.url)).toMatchObject({ status: 200, fromCache: true });
    expect(await session.get(server.url, { cacheMode: "no-cache" })).toMatchObject({ status: 503 });
    await server.close();
    expect(await textOf(session.get(server.url))).toBe("reply 1");
    passTime(51);
    expect(await rejection(session.get(server.url))).toMatchObject({ code: "ECONNREFUSED" });
  });
});

describe("modes", () => {
  // The reply to a call in that mode, and to an offline call after it.
  test.each([
    ["default", 0, "reply 1", "reply 1", undefined],
    ["no-store", 0, "reply 2", "reply 1", [undefined, undefined]],
    ["reload", 0, "reply 2", "reply 2", [undefined, "no-cache"]],
    ["no-cache", 0, "reply 1", "reply 1", ['"v1"', "max-age=0"]],
    ["force-cache", 99, "reply 1", "reply 1", undefined],
    ["only-if-cached", 99, "reply 1", "reply 1", undefined],
  ])("%s", async (cacheMode, seconds, reply, stored, sent) => {
    const server = await serveCounting(TAGGED);
    const session = cachingSession();
    await session.get(server.url);
    passTime(seconds);
    expect(await textOf(session.get(server.url, { cacheMode }))).toBe(reply);
    expect(await textOf(session.get(server.url, OFFLINE))).toBe(stored);
    const headers = server.requests[1]?.headers;
    expect(headers && [headers["if-none-match"], headers["cache-control"]]).toEqual(sent);
  });

  test("only-if-cached sends nothing, whatever the method or scheme", async () => {
    const server = await serve();
    const opener = buildOpener(new CacheHandler({ mode: "only-if-cached" }));
    const calls = [
      [server.url],
      [server.url, { data: "a" }],
      [server.url, { method: "OPTIONS" }],
      [server.url.replace("http", "ftp")],
    ];
    for (const [url, options] of calls) {
      expect(await rejection(opener.open(url, options))).toMatchObject({ name: "URLError", code: "ERR_NOT_CACHED" });
    }
    expect(await textOf(opener.open("data:,local"))).toBe("local");
    expect(server.connections).toBe(0);
    expect(await textOf(opener.open(server.url, { cacheMode: "default" }))).toBe("ok");
  });

  test("a request's own Cache-Control counts", async () => {
    const server = await serveCounting();
    const session = cachingSession();
    const get = (value) => session.get(server.url, { headers: { "Cache-Control": value } });
    expect((await get("only-if-cached")).status).toBe(504);
    const replies = [];
    for (const value of ["no-store", null, "max-age=60", "no-cache", null]) replies.push(await textOf(get(value)));
    expect(replies).toEqual(["reply 1", "reply 2", "reply 2", "reply 3", "reply 3"]);
  });

  test.each([
    [{ mode: "offline" }, "mode must be one of"],
    [{ ttl: 5 }, "did you mean ttlMs?"],
    [{ ttlMs: -1 }, "ttlMs must be zero or more"],
    [{ maxEntrySize: "1" }, "maxEntrySize must be a number"],
    [{ store: {} }, "store must be an object with get, set and delete"],
  ])("%j is refused", (options, message) => {
    expect(() => new CacheHandler(options)).toThrow(message);
  });
});

describe("ttlMs", () => {
  test("keeps replies and redirects for just that long, but no error", async () => {
    const never = { "Cache-Control": "no-store", Vary: "*, Cookie", "Set-Cookie": "a=1", Age: 9999 };
    const server = await serve(
      routes({
        "/": [302, { "Cache-Control": "no-store", Location: "/page" }],
        "/page": [200, never, "page"],
        "/long": [200, FRESH],
      }),
    );
    const store = new MemoryStore();
    const visit = async () => {
      const session = cachingSession({ store, ttlMs: 60_000 });
      for (const path of ["/", "/long", "/missing"]) await session.get(server.url + path);
      return server.requests.splice(0).map(({ url }) => url);
    };
    expect(await visit()).toEqual(["/", "/page", "/long", "/missing"]);
    passTime(59);
    expect(await visit()).toEqual(["/missing"]);
    passTime(2);
    expect(await visit()).toEqual(["/", "/page", "/long", "/missing"]);
  });

  test("forces nothing on a cache without it, except offline", async () => {
    const server = await serveCounting({ "Cache-Control": "max-age=600, no-store" });
    const store = new MemoryStore();
    await cachingSession({ store, ttlMs: Infinity }).get(server.url);
    expect(await textOf(cachingSession({ store }).get(server.url, OFFLINE))).toBe("reply 1");
    expect(await textOf(cachingSession({ store }).get(server.url))).toBe("reply 2");
  });

  test("does not keep a gate's redirect, which sends each visitor back to another page", async () => {
    let wanted;
    const server = await serve(({ url, headers }, response) => {
      if (url === "/gate") return response.writeHead(302, { Location: wanted, "Set-Cookie": "in=1", Expires: 0 }).end();
      wanted = url;
      if (headers.cookie) response.end(`page ${url}`);
      else response.writeHead(302, { Location: "/gate" }).end();
    });
    const store = new MemoryStore();
    for (const path of ["/a", "/b", "/a", "/b"]) {
      expect(await textOf(cachingSession({ store, ttlMs: 60_000 }).get(server.url + path))).toBe(`page ${path}`);
    }
    expect(server.requests).toHaveLength(6);
  });

  test.each([302, 303, 307])("does not keep a lapsed login's %i from one who has logged in again", async (status) => {
    const server = await serve(({ url, headers }, response) => {
      if (url === "/form" || headers.cookie === "user=new") response.end(`page ${url}`);
      else response.writeHead(status, { Location: "/form" }).end();
    });
    const store = new MemoryStore();
    function orders(user, cacheMode?) {
      const session = cachingSession({ store, ttlMs: 60_000 }, { cacheMode });
      session.cookies.update({ user });
      return textOf(session.get(`${server.url}/orders`));
    }
    expect(await orders("lapsed")).toBe("page /form");
    expect(await orders("lapsed", "only-if-cached")).toBe("page /form");
    expect(await orders("new")).toBe("page /orders");
    expect(await orders("newer")).toBe("page /orders");
    expect(server.requests.map(({ url }) => url)).toEqual(["/orders", "/form", "/orders"]);
  });

  test("a script that logs in through a form runs again, online and offline", async () => {
    let token = 0;
    const server = await serve(({ method, url, headers }, response) => {
      if (url === "/login" && method === "GET") response.setHeader("Set-Cookie", `csrf=${++token}`).end(`${token}`);
      else if (url === "/login") {
        const isValid = headers.cookie === `csrf=${token}` && headers["x-token"] === `${token}`;
        response.writeHead(isValid ? 303 : 403, { Location: "/home", "Set-Cookie": "user=me" }).end();
      } else response.writeHead(headers.cookie?.includes("user=me") ? 200 : 403).end(`page ${url}`);
    });
    const store = new MemoryStore();
    async function script(cacheMode) {
      const session = cachingSession({ store, ttlMs: 60_000 }, { baseUrl: server.url, cacheMode });
      if (cacheMode !== "only-if-cached") {
        const form = await textOf(session.get("/login", { cacheMode: "no-store" }));
        (await session.post("/login", { headers: { "X-Token": form } })).raiseForStatus();
      }
      return [await textOf(session.get("/home")), await textOf(session.get("/orders"))];
    }
    for (const mode of ["default", "default", "only-if-cached"]) {
      expect(await script(mode)).toEqual(["page /home", "page /orders"]);
    }
    expect(server.requests.filter(({ url }) => url === "/orders")).toHaveLength(1);
  });

  test("does not turn a redirect that sets a cookie and comes back into a loop", async () => {
    const server = await serve(({ headers }, response) => {
      if (headers.cookie) response.end("page");
      else response.writeHead(302, { Location: "/", "Set-Cookie": "seen=1" }).end();
    });
    const session = cachingSession({ ttlMs: 60_000 });
    expect([await textOf(session.get(server.url)), await textOf(session.get(server.url))]).toEqual(["page", "page"]);
    expect(server.requests).toHaveLength(2);
  });
});

describe("with other handlers", () => {
  test("each hop is an entry, also when a redirect's body comes late", async () => {
    const late = (_request, response) => {
      response.writeHead(301, { Location: "/b" }).flushHeaders();
      setTimeout(() => response.end("moved"), 20);
    };
    const server = await serve(routes({ "/a": late, "/b": [307, { ...FRESH, Location: "/c" }], "/c": "end" }));
    const session = cachingSession();
    await session.get(`${server.url}/a`);
    const response = await session.get(`${server.url}/a`, OFFLINE);
    expect([response.url, await response.text()]).toEqual([`${server.url}/c`, "end"]);
    expect(response.history.map(({ status, fromCache }) => [status, fromCache])).toEqual([
      [301, true],
      [307, true],
    ]);
  });

  test("a reply over HTTP/2 is stored and validated", async () => {
    const server = await serveCounting(TAGGED, serveHttp2);
    const session = cachingSession({}, { http2: true, context: { ca: authority.ca } });
    await session.get(server.url);
    for (const cacheMode of ["default", "no-cache"]) {
      const response = await session.get(server.url, { cacheMode });
      expect([response.httpVersion, response.fromCache, await response.text()]).toEqual(["2", true, "reply 1"]);
    }
    expect(server.requests).toHaveLength(2);
  });

  test("a retry is not answered with the error that it is to get past", async () => {
    const server = await serveCounting(() => ({ ...FRESH, status: server.requests.length > 1 ? 200 : 503 }));
    const session = cachingSession({}, { handlers: [new RetryHandler({ backoffMs: 1 })] });
    expect([await textOf(session.get(server.url)), await textOf(session.get(server.url))]).toEqual([
      "reply 2",
      "reply 2",
    ]);
  });

  test.each(["private", "max-age=60"])("a failure with %s does not replace the page", async (value) => {
    const server = await serveCounting(() =>
      server.requests.length > 1 ? { status: 503, "Cache-Control": value } : {},
    );
    const session = cachingSession();
    await session.get(server.url);
    expect((await session.get(server.url)).status).toBe(503);
    expect(await textOf(session.get(server.url, OFFLINE))).toBe("reply 1");
  });

  test("force-cache gets past a failure that has no lifetime", async () => {
    const server = await serveCounting(() => ({ status: server.requests.length > 1 ? 200 : 503, Expires: "0" }));
    const session = cachingSession({ mode: "force-cache" });
    expect([(await session.get(server.url)).status, (await session.get(server.url)).status]).toEqual([503, 200]);
  });

  test("a compressed body is served decoded or not, as each call asks", async () => {
    const packed = gzipSync("words ".repeat(100));
    const server = await serve(routes({ "/": [200, { ...FRESH, "Content-Encoding": "gzip" }, packed] }));
    const session = cachingSession();
    for (let round = 0; round < 2; round++) {
      expect(await textOf(session.get(server.url))).toBe("words ".repeat(100));
      expect(Buffer.from(await (await session.get(server.url, { decompress: false })).bytes())).toEqual(packed);
    }
    expect(server.requests).toHaveLength(2);
  });

  test("a range is cut from a whole entry, and a part is never stored", async () => {
    const server = await serve(({ headers }, response) => {
      if (headers.range) response.writeHead(206, { ...TAGGED, "Content-Range": "bytes 0-1/10" }).end("..");
      else response.writeHead(200, TAGGED).end("0123456789");
    });
    const session = cachingSession();
    const get = (Range, ifRange) => session.get(server.url, { headers: { Range, "If-Range": ifRange } });
    expect(await textOf(get("bytes=0-1"))).toBe("..");
    expect(await textOf(get())).toBe("0123456789");
    const part = await get("bytes=7-", '"v1"');
    expect([part.status, part.headers.get("content-range"), await part.text()]).toEqual([206, "bytes 7-9/10", "789"]);
    expect(await textOf(get("bytes=7-", '"v0"'))).toBe("..");
    expect(await textOf(get("bytes=0-1,4-5"))).toBe("..");
    expect(await textOf(get())).toBe("0123456789");
  });
});

describe("an unsafe request", () => {
  test.each(["a reset", "a read timeout", "a total timeout", "an abort"])(
    "removes the entry if it was sent and ends in %s, as it may have made its change",
    async (ending) => {
      let page = "old";
      const controller = new AbortController();
      const server = await serve(({ method }, response) => {
        if (method === "GET") return response.writeHead(200, FRESH).end(page);
        page = "new";
        if (ending === "a reset") response.destroy();
        if (ending === "an abort") controller.abort();
      });
      const session = cachingSession();
      await session.get(server.url);
      const timeoutMs = { "a read timeout": { read: 200 }, "a total timeout": { total: 200 } }[ending];
      const readBack = () => textOf(session.get(server.url));
      expect(await session.post(server.url, { timeoutMs, signal: controller.signal }).catch(readBack)).toBe("new");
    },
  );

  test("leaves the entry if it was never sent", async () => {
    const [server, session] = [await serveCounting(), cachingSession()];
    await session.get(server.url);
    await expect(session.post(server.url, { proxy: () => Promise.reject(new Error("none")) })).rejects.toThrow("none");
    expect((await session.get(server.url)).fromCache).toBe(true);
  });

  test("removes the entries of its URL and its Location, for every caller, unless it fails", async () => {
    const server = await serveCounting(({ method }) => ({
      ...FRESH,
      Location: "b",
      status: method === "PUT" ? 409 : 200,
    }));
    const session = cachingSession();
    const calls = [["/a"], ["/a", { auth: ["me", "pw"] }], ["/b"], ["/c"]];
    const hits = () =>
      Promise.all(calls.map(async ([path, options]) => (await session.get(server.url + path, options)).fromCache));
    await hits();
    await session.put(`${server.url}/a`);
    expect(await hits()).toEqual([true, true, true, true]);
    await session.post(`${server.url}/a`, { cacheMode: "no-store" });
    await session.get(`${server.url}/a`);
    expect(await hits()).toEqual([true, false, false, true]);
  });

  test("keeps a reply that was already on its way from being stored", async () => {
    let finish;
    const server = await serve((_request, response) => {
      response.writeHead(200, FRESH).write(`version ${server.requests.length}`);
      if (finish) response.end();
      finish ??= () => response.end();
    });
    const session = cachingSession();
    const early = await session.get(server.url, { stream: true });
    await session.delete(server.url);
    finish();
    expect([await early.text(), await textOf(session.get(server.url))]).toEqual(["version 1", "version 3"]);
  });
});
