// Once a newer version of a page is known, the older one is never served again.
import { describe, expect, test, vi } from "vitest";
import { FileStore } from "../../src/stores/file-store.js";
import { rejection, textOf } from "../support/outcomes.js";
import { scratchFolder } from "../support/scratch.js";
import { serve } from "../support/servers.js";
import { cachingSession, FRESH, mapStore, serveCounting } from "./support.js";

const RELOAD = { cacheMode: "reload" };
const OFFLINE = { cacheMode: "only-if-cached" };

/** Leaves its first request to the test, as `first`, and calls every later reply "new". */
async function serveLate(headers = FRESH) {
  const server = await serve((_request, response) => {
    if (server.first) response.writeHead(200, headers).end("new");
    else server.first = response;
  });
  server.hasFirst = () => vi.waitFor(() => expect(server.first).toBeDefined(), { interval: 5 });
  return server;
}

test("a reload that retries completes removes the old entry", async () => {
  const server = await serve(({ headers }, response) => {
    if (server.requests.length === 1) return response.writeHead(200, { ...FRESH, ETag: '"old"' }).end("old");
    const tagged = { ...FRESH, ETag: '"new"' };
    if (headers.range) return response.writeHead(206, { ...tagged, "Content-Range": "bytes 1-2/3" }).end("ew");
    response.writeHead(200, { ...tagged, "Content-Length": 3 });
    if (server.requests.length > 2) response.end("new");
    else response.write("n", () => response.socket.end());
  });
  const session = cachingSession({}, { retries: { backoffMs: 1 } });
  const replies = [];
  for (const options of [{}, RELOAD, {}]) replies.push(await textOf(session.get(server.url, options)));
  expect(replies).toEqual(["old", "new", "new"]);
});

test("a reload of the same version that breaks off leaves its entry", async () => {
  const server = await serve((_request, response) => {
    response.writeHead(200, { ...FRESH, ETag: '"a"', "Content-Length": 4 });
    if (server.requests.length === 1) response.end("page");
    else response.write("pa", () => response.socket.end());
  });
  const session = cachingSession();
  await session.get(server.url);
  await rejection(session.get(server.url, RELOAD));
  expect(await textOf(session.get(server.url, OFFLINE))).toBe("page");
});

describe("a slow reply, with another Session on the same folder,", () => {
  const twoSessions = (folder = scratchFolder()) => [1, 2].map(() => cachingSession({ store: new FileStore(folder) }));

  test.each([
    ["does not replace a newer one", FRESH, FRESH],
    ["does not remove a newer one", { "Cache-Control": "no-store" }, FRESH],
    ["is not stored after a newer one that may not be", FRESH, { "Cache-Control": "no-store" }],
  ])("%s", async (_name, oldHeaders, newHeaders) => {
    const [server, [one, other]] = [await serveLate(newHeaders), twoSessions()];
    const slow = textOf(one.get(server.url));
    await server.hasFirst();
    await other.get(server.url);
    server.first.writeHead(200, oldHeaders).end("old");
    expect([await slow, await textOf(one.get(server.url))]).toEqual(["old", "new"]);
    expect(server.requests).toHaveLength(newHeaders === FRESH ? 2 : 3);
  });

  test("is removed by a newer one that may not be stored, and was asked for while it was arriving", async () => {
    const held = [];
    const [server, [one, other]] = [await serve((_request, response) => held.push(response)), twoSessions()];
    const asked = (count) => vi.waitFor(() => expect(held).toHaveLength(count), { interval: 5 });
    const opening = one.get(server.url, { stream: true });
    await asked(1);
    held[0].writeHead(200, FRESH).write("old");
    const [slow, newer] = [await opening, other.get(server.url)];
    await asked(2);
    held[0].end();
    await slow.text();
    held[1].writeHead(200, { "Cache-Control": "no-store" }).end("new");
    await newer;
    expect((await rejection(one.get(server.url, OFFLINE))).code).toBe("ERR_NOT_CACHED");
  });

  test("is not stored after a PUT", async () => {
    const [server, [one, other]] = [await serveLate(), twoSessions()];
    const slow = textOf(one.get(server.url));
    await server.hasFirst();
    await other.put(server.url);
    server.first.writeHead(200, FRESH).end("old");
    expect([await slow, await textOf(other.get(server.url))]).toEqual(["old", "new"]);
  });

  test("is stored beside a newer one for other Vary values", async () => {
    const headers = { ...FRESH, Vary: "X-Kind" };
    const [server, [one, other]] = [await serveLate(headers), twoSessions()];
    const slow = one.get(server.url);
    await server.hasFirst();
    await other.get(server.url, { headers: { "X-Kind": "b" } });
    server.first.writeHead(200, headers).end("old");
    await slow;
    expect(await textOf(other.get(server.url, OFFLINE))).toBe("old");
  });
});

test.each([
  ["PUT", {}],
  ["GET", RELOAD],
  ["GET", {}],
])("a %s with %o while the store is down outdates its entry", async (method, options) => {
  const server = await serveCounting();
  const store = mapStore();
  const working = { ...store };
  const [one, other] = [cachingSession({ store }), cachingSession({ store })];
  await one.get(server.url);
  const down = () => Promise.reject(new Error("down"));
  Object.assign(store, { get: down, set: down, delete: down });
  await one.request(method, server.url, options);
  Object.assign(store, working);
  for (const _ of [1, 2]) expect(await textOf(other.get(server.url))).toBe("reply 3");
});

test.each([
  ["credentials", (request, name) => request.addHeader("Authorization", name)],
  ["header in Vary", (request, name) => request.addHeader("X-Kind", name)],
])("an entry belongs to the %s that went out after the wait", async (_name, change) => {
  const server = await serve(({ headers }, response) => {
    response.writeHead(200, { ...FRESH, Vary: "X-Kind" }).end(headers.authorization ?? headers["x-kind"]);
  });
  const store = mapStore();
  const as = (early, late = early) => {
    const handler = {
      httpRequest: (request) => void change(request, early),
      [Symbol.for("urllib-ts.beforeSend")]: (request) => change(request, late),
    };
    return textOf(cachingSession({ store }, { handlers: [handler] }).get(server.url));
  };
  expect([await as("ann", "bob"), await as("bob"), await as("ann")]).toEqual(["bob", "bob", "ann"]);
  expect(server.requests).toHaveLength(2);
});
