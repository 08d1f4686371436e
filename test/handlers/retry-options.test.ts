// What an API client says about retries: for one call, by method, by its own function, and by the server's headers.
import { readFileSync, rmSync } from "node:fs";
import { Readable } from "node:stream";
import { describe, expect, test, vi } from "vitest";
import { retryAfterMs } from "../../src/handlers/retry-after.js";
import { buildOpener, Response, RetryHandler, Session } from "../../src/index.js";
import { authority } from "../support/certificates.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { createHttpProxy } from "../support/proxies.mjs";
import { serve, serveTls, start } from "../support/servers.js";

const retrying = (retries = {}, options = {}) => new Session({ ...options, retries: { backoffMs: 1, ...retries } });

/** Gives each reply in turn, and the last for ever: a status, `[status, headers, body]`, "reset" or "cut". */
const replying = (...replies) =>
  serve((request, response) => {
    const reply = replies.length > 1 ? replies.shift() : replies[0];
    const [status, headers, body] = Array.isArray(reply) ? reply : [reply, {}, "ok"];
    if (reply === "reset") request.socket.destroy();
    else if (reply === "cut") response.writeHead(200, { "Content-Length": 9 }).write("cut", () => request.socket.end());
    else response.writeHead(status, { Connection: "close", ...headers }).end(body);
  });

describe("a call's retries", () => {
  test("hold for that call alone", async () => {
    const [site, session] = [await replying(503), new Session()];
    await session.get(site.url, { retries: { retries: 2, backoffMs: 1 } });
    expect(site.requests).toHaveLength(3);
    await session.get(site.url);
    expect(site.requests).toHaveLength(4);
  });

  test.each([
    [0, 418, 1],
    [1, 418, 2],
    [{ statuses: [409] }, 409, 3],
    [{ statuses: [409] }, 418, 1],
  ])("%j lie over the Session's, at a %i", async (retries, status, tries) => {
    const site = await replying(status);
    await retrying({ retries: 2, statuses: [418] }).get(site.url, { retries });
    expect(site.requests).toHaveLength(tries);
  });

  test("serve a download", async () => {
    const site = await replying(503, "cut", 200);
    const { filename } = await new Session().download(site.url, { retries: { backoffMs: 1 } });
    expect(readFileSync(filename, "utf8")).toBe("ok");
    rmSync(filename);
  });

  test.each([
    ["3", "retries must be a count or an object"],
    [{ limit: 3 }, "limit"],
    [{ methods: "POST" }, "methods must be an array"],
    [{ statuses: ["503"] }, "each of statuses must be a whole number"],
    [{ shouldRetry: true }, "shouldRetry must be a function"],
  ])("%j are refused before anything is sent", async (retries, message) => {
    const site = await replying(200);
    await expect(new Session().get(site.url, { retries })).rejects.toThrow(message);
    expect(site.requests).toEqual([]);
  });
});

test("methods lets a POST be sent again, with its key and body, and no other method", async () => {
  const [site, session] = [await replying(503, "reset", 200, 503), retrying({ methods: ["post"] })];
  await session.post(site.url, { json: [1], headers: { "Idempotency-Key": "k" } });
  await session.get(site.url);
  expect(site.requests.map(({ method, headers, body }) => `${method} ${headers["idempotency-key"]} ${body}`)).toEqual([
    ...Array(3).fill("POST k [1]"),
    "GET undefined ",
  ]);
});

describe("shouldRetry", () => {
  const isBusy = async ({ response }) => (await response?.text()) === "busy" || undefined;

  test("sees each try, and the body that it has read stays readable", async () => {
    const site = await replying("reset", 503, [200, {}, "busy"], [404, {}, "busy"], 200);
    const shouldRetry = vi.fn(isBusy);
    expect(await textOf(retrying({ retries: 9, shouldRetry }).get(site.url))).toBe("ok");
    const seen = shouldRetry.mock.calls.map(([{ response, error, tries }]) => [tries, response?.status ?? error.code]);
    expect(seen.join(" ")).toBe("1,ECONNRESET 2,503 3,200 4,404 5,200");
  });

  test("serves an opener too", async () => {
    const site = await replying([200, {}, "busy"], [404, {}, "busy"], 200);
    expect(await textOf(buildOpener(new RetryHandler({ backoffMs: 1, shouldRetry: isBusy })).open(site.url))).toBe(
      "ok",
    );
  });

  test.each([200, 404, 503, "reset", "cut"])("that always says yes is bound by retries, at %s", async (reply) => {
    for (const shouldRetry of [
      () => true,
      async ({ response }) =>
        !(await response?.text().then(
          () => 0,
          () => 0,
        )),
    ]) {
      const site = await replying(reply);
      await Promise.allSettled([retrying({ retries: 2, shouldRetry }).get(site.url)]);
      expect(site.requests).toHaveLength(3);
    }
  });

  test.each([503, "reset", "cut"])("that says no is heeded, at %s", async (reply) => {
    const site = await replying(reply);
    await Promise.allSettled([retrying({ shouldRetry: () => false }).get(site.url)]);
    expect(site.requests).toHaveLength(1);
  });

  test.each([503, "reset"])("never has a stream sent twice, at %s", async (reply) => {
    const site = await replying(reply);
    const session = retrying({ methods: ["POST"], shouldRetry: () => true });
    await Promise.allSettled([session.post(site.url, { data: Readable.from(["a"]) })]);
    expect(site.requests).toHaveLength(1);
  });

  test("fails the call if it throws, gives nonsense or outlasts the total timeout", async () => {
    const [{ url }, error] = [await replying(200), new Error("mine")];
    const failure = (shouldRetry, options?) => rejection(retrying({ shouldRetry }).get(url, options));
    expect(await failure(() => Promise.reject(error))).toBe(error);
    expect((await failure(() => 1000)).message).toMatch("what shouldRetry returns must be true, false or nothing");
    expect(await failure(() => new Promise(() => {}), { timeoutMs: { total: 200 } })).toMatchObject({ phase: "total" });
  });

  test("gets a new reply and not the cache's copy, and the new one is kept", async () => {
    const lasting = { "Cache-Control": "max-age=600" };
    const site = await replying([200, lasting, "busy"], [200, lasting, "ok"]);
    const session = retrying({ shouldRetry: isBusy }, { cache: true });
    expect([await textOf(session.get(site.url)), await textOf(session.get(site.url))]).toEqual(["ok", "ok"]);
    expect(site.requests).toHaveLength(2);
  });

  test.each([
    ["only-if-cached", "busy"],
    ["default", "ok"],
  ])("under a cache's own mode %s gives %s", async (mode, text) => {
    const site = await replying([200, { "Cache-Control": "max-age=600" }, "busy"], 200);
    const session = new Session({ cache: { mode } });
    await session.get(site.url, { cacheMode: "default" });
    expect(await textOf(session.get(site.url, { retries: { backoffMs: 1, shouldRetry: isBusy } }))).toBe(text);
  });

  test("is not asked about robots.txt", async () => {
    const [site, shouldRetry] = [await replying(200), vi.fn()];
    await retrying({ shouldRetry }, { robots: true }).get(`${site.url}/page`);
    expect(shouldRetry.mock.calls.map(([{ request }]) => request.selector)).toEqual(["/page"]);
  });
});

describe("the pause that a server asks for", () => {
  const NOW = Date.UTC(2030, 0, 1);
  const pauseMs = (status, headers) => {
    using _ = vi.spyOn(Date, "now").mockReturnValue(NOW);
    return retryAfterMs(new Response(null, { url: "http://site.test/", status, headers }));
  };

  test.each(["Retry-After", "RateLimit-Reset", "X-RateLimit-Reset"])("in %s is seconds or a Unix time", (name) => {
    const values = [2, 2.5, NOW / 1000 + 2, NOW + 2000, NOW / 1000 - 5, "-1", "soon", ""];
    const pauses = values.map((value) => pauseMs(429, { [name]: String(value) }));
    expect(pauses).toEqual([2000, 2500, 2000, 2000, 0, null, null, null]);
  });

  test("goes by Retry-After first, by the others only for a 429, and by the server's clock", () => {
    expect(pauseMs(429, { "Retry-After": "1", "RateLimit-Reset": "9" })).toBe(1000);
    expect(pauseMs(503, { "RateLimit-Reset": "9" })).toBe(null);
    const behind = NOW - 3_600_000;
    expect(pauseMs(429, { Date: new Date(behind).toUTCString(), "Retry-After": String(behind / 1000 + 2) })).toBe(2000);
  });

  test("is kept by a retry and by the throttle when it is a Unix time", async () => {
    const until = Math.ceil(Date.now() / 1000) + 1;
    const site = await replying([429, { "Retry-After": until }], 200);
    const session = retrying({}, { throttle: { concurrency: 2 }, timeoutMs: { total: 20_000 } });
    expect((await session.get(site.url)).status).toBe(200);
    expect(Date.now()).toBeGreaterThan(until * 1000 - 50);
    expect((await session.get(site.url)).status).toBe(200);
  });
});

test.each([
  [502, 200, 2],
  [503, 200, 2],
  [429, 200, 2],
  [403, 403, 1],
  [407, 407, 1],
])("a proxy's %i to CONNECT ends in %i after %i tries", async (refusal, status, tries) => {
  const refusals = [[refusal]];
  const [site, proxy] = [await serveTls(), await start(createHttpProxy({ guard: () => refusals.shift() }))];
  const session = retrying({}, { proxy: proxy.url, context: { ca: authority.ca } });
  const outcome = await session.get(site.url).catch((error) => error);
  const ended = outcome.status ?? Number(outcome.reason.match(/: (\d{3}) /)[1]);
  expect([ended, proxy.server.seen.length]).toEqual([status, tries]);
});
