import fc from "fast-check";
import { expect, test } from "vitest";
import { Request, requestHost, ValueError } from "../../src/index.js";

test.each([
  ["http://h/a b/ü", "h", "/a%20b/%C3%BC"],
  ["http://h?p=%7Ex&q=[|]#f", "h", "/?p=%7Ex&q=[|]"],
  ["http://h/a/../b//c%zz", "h", "/a/../b//c%zz"],
  ["http://h/a\r\nX: y", "h", "/a%0D%0AX:%20y"],
  ["  HTTP://u:p@BÜCHER.example:8080\n", "xn--bcher-kva.example", "/"],
  ["<URL:http://h/x>", "h", "/x"],
  ["http://0x7f.1/", "127.0.0.1", "/"],
  ["http://[0:0::1]:81/", "::1", "/"],
  ["http://[fe80::1%25eth0]/", "fe80::1%eth0", "/"],
])("%j goes to %s as %s", (url, host, selector) => {
  const request = new Request(url);
  expect([requestHost(request), request.selector]).toEqual([host, selector]);
});

test.each([
  ["example.org/x", /did you mean "https:\/\/example.org\/x"/],
  ["/x", /no scheme$/],
  ["not a url", /no scheme$/],
  ["<html>/x", /no scheme$/],
  ["", /no scheme$/],
  ["http:///x", /no host/],
  ["http://h:99999/", /port/],
  ["http://h:8o/", /port/],
  ["http://a b/", /host/],
  ["http://a\tb/", /host/],
  ["http://[::1/", /host|port/],
  ["http://xn--a.tést/", /host/],
  ["http://999.1.1.1/", /host/],
  ["http://good\\@evil/", /backslash/],
  ["http://u:secret@h:x/", /u:\*\*\*@h/],
])("%j is refused", (url, message) => {
  expect(() => new Request(url)).toThrow(ValueError);
  expect(() => new Request(url)).toThrow(message);
});

test.each([
  [() => new Request("http://h/", new FormData()), /options object/],
  [() => new Request(5), /url must be a string or a URL, not a number/],
  [() => new Request("http://h/", "a=1"), /new Request\(url, \{ data \}\)/],
  [() => new Request("http://h/", { data: { a: 1 } }), /urlencode/],
  [() => new Request("http://h/", { data: [1] }), /each chunk/],
  [() => new Request("http://h/", { origin_req_host: "h" }), /did you mean originReqHost/],
])("a wrong type is a TypeError: %#", (make, message) => {
  expect(make).toThrow(TypeError);
  expect(make).toThrow(message);
});

test("a URL reads the same by the short way as by the general one", () => {
  const piece = fc.constantFrom(..."ab.:/-_?%@[1 0", "80", "443", "255.", "1.", "xn--", "0x", "99999");
  const read = (url) => {
    try {
      return new Request(url).target;
    } catch {
      return null;
    }
  };
  // A leading space keeps a URL off the short way.
  fc.assert(
    fc.property(fc.constantFrom("http://", "https://"), fc.array(piece, { maxLength: 8 }), (scheme, pieces) => {
      expect(read(scheme + pieces.join(""))).toEqual(read(` ${scheme}${pieces.join("")}`));
    }),
    { seed: 1, numRuns: 5000 },
  );
});

test("a method is one word", () => {
  expect(() => new Request("http://h/", { method: "GET / HTTP/1.1\r\nX:" })).toThrow(ValueError);
  expect(new Request("http://h/", { method: "put" }).getMethod()).toBe("PUT");
});

test("has Python's members", () => {
  const request = new Request("https://h:8443/p?q#f", { data: "a", headers: { "X-A": 1 } });
  expect(request).toMatchObject({ type: "https", host: "h:8443", selector: "/p?q", fragment: "f", originReqHost: "h" });
  expect([request.getFullUrl(), request.getMethod()]).toEqual(["https://h:8443/p?q#f", "POST"]);
  request.addUnredirectedHeader("Content-Length", 1);
  expect(request.headerItems()).toEqual([
    ["X-A", "1"],
    ["Content-Length", "1"],
  ]);
  request.headers = { "X-A": 1, "Content-Length": 1 };
  request.data = null;
  request.removeHeader("x-a");
  expect([request.method, request.hasHeader("content-length"), request.getHeader("x-a")]).toEqual(["GET", false, null]);
});

test("setProxy changes host and selector", () => {
  const request = new Request("http://h/p");
  request.setProxy("proxy:3128", "http");
  expect([request.host, request.selector, request.hasProxy()]).toEqual(["proxy:3128", "http://h/p", true]);
});

test("a clone keeps its subclass and overrides, and shares no headers", () => {
  class Tagged extends Request {
    constructor(readonly tag) {
      super("http://h/", { headers: { a: "1", b: "2" } });
    }
  }
  const request = Object.assign(new Tagged("t"), { getMethod: () => "PURGE" });
  const clone = request.clone({ url: "http://other/", headers: { a: null, c: "3" } });
  expect(clone).toBeInstanceOf(Tagged);
  expect([clone.tag, clone.getMethod(), clone.host, [...clone.headers.keys()]]).toEqual([
    "t",
    "PURGE",
    "other",
    ["b", "c"],
  ]);
  expect([...request.headers.keys()]).toEqual(["a", "b"]);
  expect(request.clone({ method: "GET" }).getMethod()).toBe("GET");
});
