import { gzipSync } from "node:zlib";
import { expect, test, vi } from "vitest";
import { buildOpener, HTTPError, MemoryStore, RobotsHandler, Session } from "../../src/index.js";
import { readSitemaps } from "../../src/sitemap/index.js";
import { routes, serve } from "../support/servers.js";
import { drain, entry, index, pages, SITE, urlset } from "./support.js";

const read = (source, options?) => drain(readSitemaps(source, options));
const serveRoutes = (table) => serve(routes(table));
const asked = (site) => site.requests.map(({ url }) => url);

test("a root stands for its robots.txt's lines, else for /sitemap.xml", async () => {
  const files = {
    "/a.xml": pages("a"),
    "/b": [200, { "Content-Type": "text/html" }, gzipSync(`${SITE}/b`)],
    "/sitemap.xml": pages("c"),
  };
  const listing = await serveRoutes({ ...files, "/robots.txt": "Sitemap: /a.xml\nsitemap: b\nSitemap: /a.xml" });
  for (const source of [listing.url, new URL(`${listing.url}/robots.txt`)]) {
    expect(await read(source)).toMatchObject({ urls: ["a", "b"], error: undefined });
  }
  for (const robots of ["User-agent: *", [404], [403]]) {
    expect(await read((await serveRoutes({ ...files, "/robots.txt": robots })).url)).toMatchObject({
      urls: ["c"],
      error: undefined,
    });
  }
  const failing = await serveRoutes({ ...files, "/robots.txt": [503] });
  expect(await read(failing.url)).toMatchObject({ urls: ["c"], error: { status: 503 } });
});

test.each([
  ["Sitemap: /a.xml", { urls: ["a", "a"], errors: [undefined, undefined] }],
  [[404], { urls: ["c", "c"], errors: [undefined, undefined] }],
  [[403], { urls: [], errors: ["RobotsDisallowedError", "RobotsDisallowedError"] }],
])("clients that obey robots.txt and share a store fetch it once in all: %j", async (robots, expected) => {
  const site = await serveRoutes({ "/robots.txt": robots, "/a.xml": pages("a"), "/sitemap.xml": pages("c") });
  const store = new MemoryStore();
  const session = new Session({ store, robots: true, cache: true, throttle: { concurrency: 1 } });
  const results = [
    await read(site.url, { client: session }),
    await read(site.url, { client: buildOpener(new RobotsHandler({ store })) }),
  ];
  expect({ urls: results.flatMap(({ urls }) => urls), errors: results.map(({ error }) => error?.name) }).toEqual(
    expected,
  );
  expect(asked(site).filter((path) => path === "/robots.txt")).toHaveLength(1);
});

test("a page has the four fields; the file that the caller named fails at once", async () => {
  const site = await serveRoutes({ "/map": pages("a"), "/home": "<html>" });
  expect((await read(`${site.url}/map`)).entries).toEqual([
    { url: `${SITE}/a`, lastmod: null, changefreq: null, priority: null },
  ]);
  expect((await read(site.url, { onWarning() {} })).error).toBeInstanceOf(HTTPError);
  expect((await read(`${site.url}/home`, { onWarning() {} })).error).toMatchObject({ code: "ERR_NOT_SITEMAP" });
});

test("each file is read once, in order, however the indexes loop or redirect", async () => {
  const site = await serveRoutes({
    "/index": index("a", "inner", "index#top", "old", "b"),
    "/inner": index("index", "a", "c"),
    "/old": [301, { Location: "/a" }],
    ...Object.fromEntries(["a", "b", "c"].map((name) => [`/${name}`, pages(name)])),
  });
  expect(await read(`${site.url}/index`)).toMatchObject({ urls: ["a", "c", "b"], error: undefined });
});

test("indexes are followed to maxDepth, and no further without a word", async () => {
  const site = await serve(({ url }, response) =>
    response.end(pages(url.slice(1)) + index(String(Number(url.slice(1)) + 1))),
  );
  expect(await read(`${site.url}/0`)).toMatchObject({ urls: [..."012345"], error: { name: "LimitError", limit: 5 } });
  expect((await read(`${site.url}/0`, { maxDepth: 0 })).urls).toEqual(["0"]);
});

test("since skips what says it is older, and opens no such sitemap", async () => {
  const dated = {
    old: "2024-05-31",
    earlier: "2024-06-01T11:59:59Z",
    day: "2024-06-01",
    exact: "2024-06-01T12:00:00Z",
    none: "",
  };
  const site = await serveRoutes({
    "/index": index(["old", "2024-05"], ["new", "2024"]),
    "/new": urlset(
      Object.entries(dated)
        .map(([name, date]) => entry("url", `${SITE}/${name}`, date))
        .join(""),
    ),
  });
  const { urls } = await read(`${site.url}/index`, { since: new Date("2024-06-01T12:00:00Z") });
  expect([urls, asked(site)]).toEqual([
    ["day", "exact", "none"],
    ["/index", "/new"],
  ]);
});

test("children that fail go to onWarning, or are thrown at the end, and the rest go on", async () => {
  const site = await serveRoutes({
    "/index": index("missing", "page", "cut", "broken", "file:///etc/hosts", "data:,x", "http://[", "away", "last"),
    "/page": "<!doctype html>",
    "/cut": pages("a", "b").slice(0, -20),
    "/broken": (_, response) =>
      response.writeHead(200, { "Content-Length": 999 }).write(`${SITE}/c\n${SITE}/d`, () => response.socket.end()),
    "/away": [302, { Location: "ftp://127.0.0.1:1/map" }],
    "/last": pages("z"),
  });
  const warnings = [];
  const onWarning = (warning) => warnings.push(warning);
  expect(await read(`${site.url}/index`, { onWarning })).toMatchObject({ urls: ["a", "c", "z"], error: undefined });
  const codes = [
    404,
    "ERR_NOT_SITEMAP",
    "ERR_CONTENT_TOO_SHORT",
    "ERR_CONTENT_TOO_SHORT",
    "ERR_UNKNOWN_SCHEME",
    "ERR_UNKNOWN_SCHEME",
    "ERR_SITEMAP_ENTRY",
    302,
  ];
  expect([warnings.map(({ code }) => code), warnings[1].url]).toEqual([codes, `${site.url}/page`]);
  expect(await read(`${site.url}/index`, { client: new Session() })).toMatchObject({
    urls: ["a", "c", "z"],
    error: { code: "ERR_SITEMAP_INCOMPLETE", message: expect.stringMatching(/8 faults.*404/), errors: { length: 8 } },
  });
  expect(await read(`${site.url}/index`, { onWarning: (warning) => Promise.reject(warning) })).toMatchObject({
    urls: [],
    error: { status: 404 },
  });
});

test("the caller's credentials stay with the origin that it named", async () => {
  const other = await serveRoutes({ "/map": pages("b") });
  const site = await serveRoutes({ "/index": index("/map", `${other.url}/map`), "/map": pages("a") });
  const opener = buildOpener();
  opener.addheaders.push(["Authorization", "Bearer x"]);
  const session = new Session({ baseUrl: site.url, auth: ["ann", "x"], cookies: { a: "1" }, params: { key: "k" } });
  for (const [source, client] of [
    ["/index", session],
    [`${site.url}/index`, opener],
    [`${site.url.replace("//", "//ann:x@")}/index`],
  ]) {
    expect(await read(source, { client })).toMatchObject({ urls: ["a", "b"], error: undefined });
    const { url, headers } = other.requests.at(-1);
    expect([url, headers.authorization, headers.cookie]).toEqual(["/map", undefined, undefined]);
    expect(site.requests.at(-1).headers.authorization).toBeDefined();
  }
});

test("pages come before the file has ended; leaving the loop or an abort closes it", async () => {
  let open = 0;
  const site = await serve((_, response) => {
    open++;
    response.on("close", () => open--).write(`<urlset>${entry("url", `${SITE}/a`)}`);
  });
  for await (const _ of readSitemaps(`${site.url}/map`)) break;
  const controller = new AbortController();
  const iteration = readSitemaps(`${site.url}/map`, { signal: controller.signal, onWarning() {} });
  await iteration.next();
  const waiting = iteration.next();
  controller.abort("enough");
  await expect(waiting).rejects.toBe("enough");
  await vi.waitFor(() => expect(open).toBe(0), { interval: 5 });
});

test("a large file is taken in while the caller dwells on its first page", async () => {
  const paths = Array.from({ length: 3000 }, (_, number) => `${number}/${"x".repeat(1000)}`);
  const site = await serveRoutes({ "/map": pages(...paths), "/page": "ok" });
  const client = new Session({ baseUrl: site.url, throttle: { concurrency: 1 } });
  const iteration = readSitemaps("/map", { client });
  await iteration.next();
  expect(await (await client.get("/page")).text()).toBe("ok");
  expect((await drain(iteration)).urls.join() === paths.slice(1).join()).toBe(true);
});

test("wrong arguments are refused by name before anything is sent", async () => {
  const site = await serve();
  const wrong = { client: {}, since: "2024", maxDepth: -1, onWarning: 1, signal: 1, depth: 1 };
  for (const [name, value] of Object.entries(wrong))
    expect((await read(site.url, { [name]: value })).error.message).toContain(name);
  expect((await read(site.url, { since: new Date("?") })).error.message).toContain("since");
  expect([(await read("file:///map.xml")).error.name, site.connections]).toEqual(["ValueError", 0]);
});

const FRONT_PAGE = "<!doctype html><html><body>Welcome";

test.each([[[404]], [[403]], [FRONT_PAGE], [[302, { Location: "/" }]]])(
  "the usual paths are tried until one is a sitemap, where the others give %j",
  async (absent) => {
    const others = { "/": FRONT_PAGE, "/sitemap.xml": absent, "/sitemap_index.xml": absent };
    const site = await serveRoutes({ ...others, "/sitemap-index.xml": index("/a.xml"), "/a.xml": pages("a") });
    expect(await read(site.url)).toMatchObject({ urls: ["a"], error: undefined });
    expect(asked(site)).not.toContain("/wp-sitemap.xml");
    expect((await read((await serveRoutes(others)).url)).error).toMatchObject({ name: expect.stringMatching(/Error/) });
  },
);

test("with no sitemap the failure is that of /sitemap.xml, and a site in trouble is asked no more", async () => {
  const bare = await serveRoutes({});
  expect((await read(bare.url)).error).toMatchObject({ status: 404, url: `${bare.url}/sitemap.xml` });
  const failing = await serveRoutes({ "/sitemap.xml": [503] });
  expect((await read(failing.url)).error).toMatchObject({ status: 503 });
  expect(asked(failing)).toEqual(["/robots.txt", "/sitemap.xml"]);
});

test("a page that is named like a sitemap is followed if it proves to be one", async () => {
  const stay = ["/feed.xml", "/sitemap.html", "/about-sitemaps.xml", "/gone-sitemap.xml"];
  const site = await serveRoutes({
    "/sitemap.xml": urlset(
      ["/sitemap.xml", "/post-sitemap.xml", "/sitemaps/2.xml.gz", ...stay].map((url) => entry("url", url)).join(""),
    ),
    "/post-sitemap.xml": pages("a"),
    "/sitemaps/2.xml.gz": [200, {}, gzipSync(pages("b"))],
    "/about-sitemaps.xml": FRONT_PAGE,
  });
  const { urls, error } = await read(`${site.url}/sitemap.xml`);
  expect([urls.toSorted(), error]).toEqual([["a", "b", ...stay.map((path) => site.url + path)].sort(), undefined]);
  expect(asked(site)).not.toContain("/feed.xml");
});
