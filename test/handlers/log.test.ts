import { Readable } from "node:stream";
import { expect, test, vi } from "vitest";
import { BearerAuth, Session } from "../../src/index.js";
import { createHttpProxy } from "../support/proxies.mjs";
import { runScript } from "../support/run-script.js";
import { closedPort, routes, serve, serveRaw, start } from "../support/servers.js";

/** A Session, and its log with the site's address and all durations left out. */
function logged(site, options = {}) {
  const lines: string[] = [];
  const debug = (line) => lines.push(line.replaceAll(site.url, "").replace(/\d+ ms/g, "N ms"));
  return { lines, session: new Session({ baseUrl: site.url, debug, ...options }) };
}

const events = (lines, pattern) => lines.map((line) => line.replace(/^#\d+ /, "")).filter((line) => pattern.test(line));

test("one call's lines tell its way through robots.txt, the throttle, a redirect and a retry", async () => {
  const statuses = [503, 200];
  const site = await serve(
    routes({
      "/robots.txt": "User-agent: *\nAllow: /new\n",
      "/old": [302, { Location: "/new" }],
      "/new": (_request, response) => response.writeHead(statuses.shift()).end(),
    }),
  );
  const { session, lines } = logged(site, { robots: true, throttle: { perSecond: 4 }, retries: { backoffMs: 5 } });
  await session.get("/old");
  const own = lines.filter((line) => !line.includes("GET /robots.txt"));
  expect(new Set(own.map((line) => line.split(" ")[0])).size).toBe(1);
  expect(own.join("\n")).toMatch(/waited N ms for .*robots.txt.*waited N ms for .*throttle/s);
  expect(events(own, /^(?!.* - wait)(?!.*connection)/)).toEqual([
    "GET /old - no rule of robots.txt matches",
    "GET /old - sending",
    "GET /old - status 302 after N ms",
    "GET /old - following 302 to /new",
    'GET /new - allowed by robots.txt, line 2: "Allow: /new"',
    "GET /new - sending",
    "GET /new - status 503 after N ms",
    "GET /new - retrying in N ms (retry 1 of 3): status 503",
    'GET /new - allowed by robots.txt, line 2: "Allow: /new"',
    "GET /new - sending",
    "GET /new - status 200 after N ms",
  ]);
});

test("it says why a call was sent again, or was not", async () => {
  const site = await serve(
    routes({
      "/down": [503],
      "/later": [429, { "Retry-After": 3600 }],
      "/locked": [401],
      "/cut": ({ socket }, response) => response.writeHead(200, { "Content-Length": 9 }).write("a", () => socket.end()),
    }),
  );
  const { session, lines } = logged(site, { retries: { retries: 1, backoffMs: 5 }, auth: new BearerAuth(() => "t") });
  await session.post("/down");
  await session.put("/down", { data: Readable.from(["a"]) });
  for (const path of ["/later", "/locked", "/cut"]) await Promise.allSettled([session.get(path)]);
  expect(events(lines, /retrying|failed/)).toEqual([
    "POST /down - not retrying: POST is not among the methods to retry",
    "PUT /down - not retrying: the body is a stream, which cannot be sent again",
    "GET /later - not retrying: the server asks for a pause of 3600 s, more than maxDelayMs",
    "GET /locked - retrying now (with a new token): status 401",
    "GET /locked - not retrying: the new token was refused too",
    expect.stringMatching(/^GET \/cut - retrying in N ms \(retry 1 of 1\): .*1 .*9 bytes/),
    "GET /cut - not retrying: no retries are left",
    expect.stringMatching(/^GET \/cut - failed: .*1 .*9 bytes/),
  ]);
});

test("it says what the cache did, and why", async () => {
  const site = await serve(({ url, headers }, response) => {
    response.sendDate = false;
    const control =
      { "/fresh": "max-age=600", "/private": "no-store" }[url as string] ?? "max-age=0, stale-if-error=60";
    const status = headers["x-fail"] ? 503 : headers["if-none-match"] ? 304 : 200;
    response.setHeader("Cache-Control", control).setHeader("ETag", '"1"').statusCode = status;
    response.end(url === "/large" ? "x".repeat(11) : "");
  });
  const { session, lines } = logged(site, { cache: { maxEntrySize: 10 } });
  for (const path of ["/fresh", "/fresh", "/old", "/old", "/private", "/large"]) await session.get(path);
  await session.get("/old", { headers: { "X-Fail": "1" } });
  await session.get("/fresh", { cacheMode: "no-cache" });
  await session.get("/fresh", { cacheMode: "no-store" });
  await session.post("/fresh");
  const miss = "cache miss: nothing is stored for this URL, login and Vary headers";
  expect(events(lines, /cache/).map((line) => line.replace(/\d+ s\b/g, "N s"))).toEqual([
    `GET /fresh - ${miss}`,
    "GET /fresh - cache storing: N s old, fresh for N s more",
    "GET /fresh - cache hit: N s old, fresh for N s more",
    `GET /old - ${miss}`,
    "GET /old - cache storing: N s old, expired N s ago",
    "GET /old - cache stale: N s old, expired N s ago",
    "GET /old - cache revalidated: the server says that it has not changed",
    `GET /private - ${miss}`,
    "GET /private - cache not stored: the server says no-store",
    `GET /large - ${miss}`,
    "GET /large - cache not stored: it has more than 10 bytes",
    "GET /old - cache stale: N s old, expired N s ago",
    "GET /old - cache hit: N s old, expired N s ago, in place of a failure (stale-if-error)",
    "GET /fresh - cache stale: N s old, fresh for N s more, but the server's word is asked for",
    "GET /fresh - cache revalidated: the server says that it has not changed",
    "GET /fresh - cache bypassed: the call says no-store",
    "POST /fresh - cache bypassed: it serves only GET and HEAD without a body",
  ]);
});

test("it tells of a call that waits for another's reply", async () => {
  const site = await serve(routes({ "/": [200, { "Cache-Control": "max-age=60" }, "page"] }));
  const { session, lines } = logged(site, { cache: true });
  await Promise.all([session.get("/"), session.get("/")]);
  expect(events(lines, /waited|hit/)).toEqual([
    "GET / - waited N ms for another call's reply to the same request",
    expect.stringContaining("GET / - cache hit"),
  ]);
});

test("it tells of a call that waits for its first token, under the number that the call keeps", async () => {
  const site = await serve();
  const ask = vi.fn().mockRejectedValueOnce(new RangeError("no token")).mockResolvedValue("t");
  const { session, lines } = logged(site, { auth: new BearerAuth(ask) });
  await expect(session.get("/a")).rejects.toThrow("no token");
  await session.get("/b", { retries: { retries: 1, backoffMs: 0, shouldRetry: () => true } });
  const never = new BearerAuth(() => new Promise(() => {}));
  await expect(session.get("/c", { auth: never, timeoutMs: { total: 20 } })).rejects.toThrow("waiting for credentials");
  await expect(session.get("/d", { signal: AbortSignal.abort("why") })).rejects.toBe("why");
  expect(events(lines, /wait|retrying|failed/)).toEqual([
    "GET /a - waiting for credentials",
    "GET /a - failed: RangeError (its message is not logged)",
    "GET /b - waiting for credentials",
    "GET /b - waited N ms for credentials",
    "GET /b - retrying now (retry 1 of 1, as shouldRetry says): status 200",
    "GET /c - waiting for credentials",
    "GET /c - failed: timed out after N ms in total, while waiting for credentials; nothing was sent",
    "GET /d - failed: its signal was aborted",
  ]);
  expect(new Set(lines.map((line) => line.split(" - ")[0])).size).toBe(4);
});

test("no token, password, cookie value or query is in it", async () => {
  const site = await serve(
    routes({
      "/robots.txt": "User-agent: *\nDisallow: /private\n",
      "/old": [302, { Location: "/new;jsessionid=SECRET?code=SECRET#SECRET", "Set-Cookie": "id=SECRET" }],
      "/loop": [302, { Location: "/loop?code=SECRET" }],
      "/away": [302, { Location: "gopher://ada:SECRET@site.test/?code=SECRET" }],
      "/broken": [302, { Location: "http://ada:SECRET@[/?code=a SECRET" }],
      "/locked": [401, { "WWW-Authenticate": 'Bearer error="SECRET"' }],
      "/kept": [200, { "Cache-Control": "max-age=60", Vary: "Cookie", ETag: '"SECRET"' }, "SECRET"],
    }),
  );
  const garbled = await serveRaw("HTTP/1.1 200 SECRET\r\nSet-Cookie: id=SECRET\0\r\nContent-Length: SECRET\r\n\r\n");
  const proxy = await start(createHttpProxy());
  const withLogin = (url) => url.replace("//", "//ada:SECRET@");
  const { session, lines } = logged(site, {
    ...{ robots: true, throttle: { concurrency: 1 }, cache: true, retries: { retries: 1, backoffMs: 1 } },
    ...{ params: { key: "SECRET" }, cookies: { a: "SECRET" }, auth: new BearerAuth(() => "SECRET"), maxRedirects: 2 },
  });
  const fail = () => {
    throw new Error("SECRET");
  };
  const calls = [
    ...["/old", "/loop", "/away", "/broken", "/locked", "/private", "/kept", garbled.url].map((url) => [url]),
    [withLogin(`${site.url}/old`)],
    ...[proxy.url, `http://127.0.0.1:${await closedPort()}`].map((url) => ["/old", { proxy: withLogin(url) }]),
    ["/old", { proxy: fail }],
    ["/old", { proxy: () => "ada:SECRET@http://" }],
    ["/old", { retries: { shouldRetry: fail } }],
  ];
  for (const [url, options] of calls) {
    const before = lines.length;
    await Promise.allSettled([session.get(url, options)]);
    expect(lines.length, url).toBeGreaterThan(before);
  }
  expect(lines.filter((line) => /SECRET|key=|code=/.test(line))).toEqual([]);
  expect(lines.join("\n")).toContain(`GET /old?*** - sending through the proxy ${proxy.url}\n`);
});

test("a Session hears only its own calls, and a function that throws fails none", async () => {
  const site = await serve();
  const { lines } = logged(site);
  using warn = vi.spyOn(process, "emitWarning").mockImplementation(() => {});
  expect((await new Session({ debug: () => JSON.parse("{") }).get(site.url)).status).toBe(200);
  expect([lines, warn.mock.calls[0][1]]).toEqual([[], { code: "URLLIB_DEBUG_FAILED" }]);
  expect(() => new Session({ debug: "yes" })).toThrow("debug must be true or a function");
});

test.each([
  ["", "{}", 0],
  ["", "{ debug: true }", 1],
  ["net0,urllib-ts", "{}", 2],
  ["urllib*", "{ debug: true }", 2],
])("NODE_DEBUG=%s with %s logs %i of two calls to stderr, and listens only then", async (names, options, count) => {
  const { url } = await serve();
  const { stdout, stderr } = await runScript(
    `await new urllib.Session(${options}).get("${url}");
    await (await urllib.urlopen("${url}")).text();
    console.log(process.getBuiltinModule("node:diagnostics_channel").hasSubscribers("urllib-ts:send"));`,
    { env: { NODE_DEBUG: names } },
  );
  expect(stderr.match(/^urllib-ts \d{4}-\S+Z #\d GET \S+ - status 200 after/gm) ?? []).toHaveLength(count);
  expect(stdout).toBe(`${count > 0}\n`);
});
