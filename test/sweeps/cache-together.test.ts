import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { cachingSession, FRESH, filesIn } from "../cache/support.js";
import { authority } from "../support/certificates.mjs";
import { runScript } from "../support/run-script.js";
import { scratchFolder } from "../support/scratch.js";
import { serve, serveHttp2, serveTls } from "../support/servers.js";

const BODY = randomBytes(1_200_000);
const PACKED = gzipSync(BODY, { level: 1 });

test.each(["memory", "a folder"])(
  "calls that abort, close and break off spoil no body for others, in %s",
  async (place) => {
    let seed = 7;
    const below = (limit) => {
      seed = (seed * 48271) % 0x7fffffff;
      return seed % limit;
    };
    const server = await serve(async (_request, response) => {
      const body = below(2) ? PACKED : BODY;
      const cut = below(body.length);
      response.writeHead(200, { ...FRESH, ...(body === PACKED && { "Content-Encoding": "gzip" }) });
      response.write(body.subarray(0, cut));
      await sleep(below(10));
      if (below(5) === 0) response.destroy();
      else response.end(body.subarray(cut));
    });
    const folder = scratchFolder();
    const session = cachingSession(place === "memory" ? {} : { store: folder }, { stream: true });
    let whole = 0;
    const call = async (url, kind) => {
      const signal = kind === 0 ? AbortSignal.timeout(below(20)) : undefined;
      try {
        const response = await session.get(url, { signal });
        if (kind === 1) return await response.read(below(BODY.length)).then(() => response.close());
        expect(BODY.equals(await response.bytes())).toBe(true);
        whole++;
      } catch (error) {
        if (!(signal?.aborted && error === signal.reason) && !/broke off|no reply/.test(error.message)) throw error;
      }
    };
    for (let round = 0; round < 25; round++) {
      await Promise.all(Array.from({ length: 6 }, () => call(`${server.url}/${round}`, below(3))));
      await call(`${server.url}/${round}`, 2);
    }
    expect(whole).toBeGreaterThan(25);
    await expect.poll(() => filesIn(folder, "-draft"), { timeout: 5000 }).toEqual([]);
  },
);

test("one call takes the place of a first whose body stands still, and the rest wait for it", async () => {
  const server = await serve((_request, response) => {
    response.writeHead(200, FRESH).write("half");
    if (server.requests.length > 1) response.end(" and half");
  });
  const session = cachingSession({}, { timeoutMs: { unread: 200 } });
  const first = await session.get(server.url, { stream: true });
  const others = await Promise.all([1, 2, 3].map(async () => (await session.get(server.url)).text()));
  first.close();
  expect([others, server.requests.length]).toEqual([Array(3).fill("half and half"), 2]);
});

test.each([
  ["TLS", serveTls, {}],
  ["HTTP/2", serveHttp2, { http2: true }],
  ["retries and robots.txt", serveTls, { retries: { backoffMs: 50_000 }, robots: true }],
])("a refresh holds no process with %s", async (_name, start, options) => {
  let pageRequests = 0;
  const server = await start(({ url }, response) => {
    if (url !== "/page") response.end(String(pageRequests));
    else if (++pageRequests === 1)
      response.writeHead(200, { "Cache-Control": "max-age=0, stale-while-revalidate=60" }).end();
    else if (options.retries) response.writeHead(503).end();
  });
  const started = performance.now();
  const ended = await runScript(`
    const session = new urllib.Session(${JSON.stringify({ cache: true, context: { ca: authority.ca }, ...options })});
    for (const _ of [1, 2]) await session.get("${server.url}/page");
    while ((await (await session.get("${server.url}/count")).json()) < 2);`);
  expect(ended).toEqual({ status: 0, stdout: "", stderr: "" });
  // Waiting for the retry would take at least 37 s, and for the reply five minutes.
  expect(performance.now() - started).toBeLessThan(30_000);
});
