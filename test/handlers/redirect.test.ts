import { expect, test } from "vitest";
import { buildOpener, HTTPRedirectHandler, Request, Response, urlopen } from "../../src/index.js";
import { rejection } from "../support/outcomes.js";
import { routes, serve } from "../support/servers.js";

const overriding = (redirectRequest) => buildOpener(Object.assign(new HTTPRedirectHandler(), { redirectRequest }));
const redirectingTo = (url) => serve(routes({ "/": [302, { Location: url }] }));

test("the default limit is ten, and a redirect with no Location is an HTTPError", async () => {
  const site = await serve(routes({ "/": [302, { Location: "/" }], "/none": [302] }));
  await expect(urlopen(site.url)).rejects.toThrow(/more than 10 redirects; HTTPRedirectHandler's maxRedirections/);
  expect(await rejection(urlopen(`${site.url}/none`))).toMatchObject({ name: "HTTPError", status: 302 });
});

test("an override that returns nothing stops the redirect", async () => {
  const site = await redirectingTo("/next");
  expect((await rejection(overriding(() => null).open(site.url))).headers.get("location")).toBe("/next");
});

test("a fresh Request from an override keeps the call's deadline and budget", async () => {
  const opener = overriding((_request, _response, url) => new Request(url));
  const stalling = await redirectingTo((await serve(() => {})).url);
  expect(await rejection(opener.open(stalling.url, { timeoutMs: { total: 100 } }))).toMatchObject({ phase: "total" });
  expect(await rejection(opener.open((await redirectingTo("/")).url))).toMatchObject({ name: "TooManyRedirects" });
});

test("an override leaks no credentials by cloning, but can pass them on by name", async () => {
  const second = await serve();
  const first = await redirectingTo(second.url);
  const options = { headers: { Authorization: "t" } };
  await overriding((request, _, url) => request.clone({ url })).open(first.url, options);
  await overriding((request, _, url) => request.clone({ url, ...options })).open(first.url, options);
  expect(second.requests.map(({ headers }) => headers.authorization)).toEqual([undefined, "t"]);
});

test("unredirected headers and an opener's credentials stay behind, and a 303 beats a getMethod override", async () => {
  const second = await serve();
  const first = await serve(routes({ "/": [303, { Location: second.url }] }));
  const request = Object.assign(new Request(first.url), { getMethod: () => "DELETE" });
  request.addUnredirectedHeader("X-Once", "1");
  const opener = buildOpener();
  opener.addheaders.push(["Authorization", "t"]);
  await opener.open(request);
  const sent = [first, second].map(({ requests: [{ method, headers }] }) => [
    method,
    headers["x-once"],
    headers.authorization,
  ]);
  expect(sent).toEqual([
    ["DELETE", "1", "t"],
    ["GET", undefined, undefined],
  ]);
});

test.each([
  ["up to HTTPS", ["http://u:p@h/", "https://h/"], [true, true]],
  ["up to HTTPS on another port", ["http://u:p@h/", "https://h:8443/"], [true, false]],
  ["away and back", ["https://u:p@h/", "https://other/", "https://h/admin"], [true, false, false]],
])("credentials on a way that leads %s", async (_, urls, carried) => {
  const seen = [];
  const defaultOpen = (request) => {
    const next = urls[seen.push([request.hasHeader("Authorization"), request.hasHeader("Cookie")])];
    return new Response(null, { status: next ? 302 : 200, headers: { Location: next } });
  };
  await buildOpener({ defaultOpen }).open(urls[0], { headers: { Cookie: "a=1" } });
  expect(seen).toEqual(carried.map((each) => [each, each]));
});

test("before the query, a backslash in Location is a slash", async () => {
  const target = await serve();
  const host = new URL(target.url).host;
  const locations = [`http://${host}\\a\\b?c\\d#e\\f`, `\\\\${host}\\a\\x\\..\\b?c\\d`, `http:\\/${host}/a/b?c\\d`];
  for (const location of locations) await urlopen((await redirectingTo(location)).url);
  expect(target.requests.map(({ url }) => url)).toEqual(Array(3).fill("/a/b?c\\d"));
});

test("the guards judge the URL that the backslashes make", async () => {
  const target = await serve();
  const site = await serve((request, response) => {
    const Location = `/\\${new URL(target.url).host}\\@${request.headers.host}/`;
    response.writeHead(302, { Location }).end();
  });
  await urlopen(site.url, { headers: { Authorization: "t" } });
  expect(target.requests.map(({ headers }) => headers.authorization)).toEqual([undefined]);
  await expect(urlopen((await redirectingTo("file:\\\\\\a.txt")).url)).rejects.toThrow("a file: URL is not allowed");
});
