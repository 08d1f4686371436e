// Programs written for the second release, whose handlers and auth functions ran before the wait, and only once.
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test } from "vitest";
import { buildOpener, HTTPHandler, Request, Session, ThrottleHandler } from "../src/index.js";
import { rejection, textOf } from "./support/outcomes.js";
import { routes, serve } from "./support/servers.js";

const ONE = { throttle: { concurrency: 1, totalConcurrency: 1 } };
const thrice = (call) => Promise.all([0, 1, 2].map(call));
const sent = ({ requests }, name) => requests.map(({ headers }) => headers[name]);

describe("an auth function that runs again", () => {
  test("keeps the body that it read from a stream", async () => {
    const site = await serve();
    const auth = async (request) => {
      request.data = Buffer.concat(await request.data.toArray());
    };
    const session = new Session({ ...ONE, auth });
    await thrice(() => session.put(site.url, { data: Readable.from([Buffer.from("abc")]) }));
    expect(sent(site, "content-length")).toEqual(["3", "3", "3"]);
  });

  test("may count on a body that a redirect then drops", async () => {
    const site = await serve(routes({ "/": [303, { Location: "/done" }], "/done": "done" }));
    const auth = (request) => request.addHeader("X-Signature", request.data.length);
    expect(await textOf(new Session().post(site.url, { data: "abc", auth }))).toBe("done");
    expect(sent(site, "x-signature")).toEqual(["3", "3"]);
  });

  test("does not bring back a header that a hook has removed", async () => {
    const site = await serve(routes({ "/": [302, { Location: "/public" }], "/public": "" }));
    const strip = { httpRequest: (request) => request.removeHeader("Authorization") };
    const auth = (request) => request.addHeader("Authorization", "secret");
    const session = new Session({ ...ONE, auth, handlers: [strip] });
    await thrice(() => session.get(site.url));
    expect(sent(site, "authorization")).toEqual(Array(6).fill(undefined));
  });

  test("loses no default header by making a new Request", async () => {
    const site = await serve();
    const session = new Session({ ...ONE, auth: ({ fullUrl }) => new Request(`${fullUrl}/?key=1`) });
    await thrice(() => session.get(site.url));
    expect(sent(site, "accept-encoding")).toEqual(Array(3).fill(expect.stringContaining("gzip")));
  });

  test.each([
    ["through an opener with the same throttle", ({ opener }, url) => opener.open(url)],
    ["that is retried", ({ session }, url) => session.get(`${url}/flaky`, { auth: null })],
    ["to a site whose robots.txt is not yet known", ({ session }, url) => session.get(url, { auth: null })],
  ])("may make a call %s", async (_, askForToken) => {
    let tries = 0;
    const site = await serve();
    const issuer = await serve(({ url }, response) =>
      response.writeHead(url === "/flaky" && !tries++ ? 503 : 200).end(),
    );
    const throttle = new ThrottleHandler(ONE.throttle);
    let token;
    const auth = async (request) => {
      // The first token expires while calls are waiting.
      if (site.requests.length > 1) token ??= askForToken({ session, opener: buildOpener(throttle) }, issuer.url);
      request.addHeader("X-Token", (await token) ? "new" : "old");
    };
    const session = new Session({ auth, handlers: [throttle], robots: true, retries: { backoffMs: 1 } });
    await thrice(() => session.get(site.url));
    expect(sent(site, "x-token")).toEqual([undefined, "old", "new", "new"]);
  });

  test("does not change the order of another Session's calls", async () => {
    const [site, other] = [await serve(), await serve()];
    const session = new Session(ONE);
    const early = thrice((index) => session.post(`${site.url}/${index}`));
    const signed = new Session({ auth: () => sleep(10) }).get(other.url);
    await Promise.all([early, signed, session.post(`${site.url}/3`)]);
    expect(site.requests.map(({ url }) => url)).toEqual(["/0", "/1", "/2", "/3"]);
  });
});

describe.each([
  ["credentials", (request) => request.addHeader("Authorization", "secret")],
  ["a header in Vary", (request) => request.addHeader("Accept-Language", "de")],
  ["a query", (request) => Object.assign(request, { fullUrl: `${request.fullUrl}?key=1` })],
])("the cache serves calls to which a later hook adds %s", (_, change) => {
  class Changing extends HTTPHandler {
    httpOpen(request) {
      change(request);
      return super.httpOpen(request);
    }
  }

  test.each([
    ["aroundOpen", { aroundOpen: (request) => void change(request) }],
    ["httpOpen", Changing],
  ])("in %s", async (_, handler) => {
    const site = await serve((_request, response) =>
      response.writeHead(200, { "Cache-Control": "max-age=60", Vary: "Accept-Language" }).end("page"),
    );
    const session = new Session({ ...ONE, cache: true, handlers: [handler] });
    await thrice((index) => session.get(`${site.url}/${index}`));
    expect(await thrice((index) => textOf(session.get(`${site.url}/${index}`)))).toEqual(["page", "page", "page"]);
    expect(site.requests).toHaveLength(3);
  });
});

test("a 429 is retried as ever when the quota that resets in an hour is not used up", async () => {
  const replies = [[429, { "X-RateLimit-Remaining": "4000", "X-RateLimit-Reset": "3600" }], [200]];
  const site = await serve((_request, response) => response.writeHead(...replies.shift()).end());
  expect((await new Session({ retries: { backoffMs: 1 } }).get(site.url)).status).toBe(200);
});

describe("names that were free", () => {
  test.each(["each", "proxy", "lookup", "debug", "retries"])("a Session's subclass keeps its %s", async (name) => {
    const site = await serve(routes({ "/": "sent" }));
    class WithMethod extends Session {
      [name]() {
        throw new Error("not an option");
      }
    }
    class WithField extends Session {
      [name] = "mine";
    }
    for (const session of [new WithMethod(), new WithField(), Object.assign(new Session(), { [name]: "mine" })]) {
      expect(await textOf(session.get(site.url))).toBe("sent");
    }
  });

  test("a Request's subclass keeps its retarget", async () => {
    const site = await serve();
    class Mirrored extends Request {
      retarget(host) {
        this.fullUrl = `http://${host}/`;
      }
    }
    const session = new Session({ ...ONE, auth: ({ fullUrl }) => new Mirrored(`${fullUrl}?key=1`) });
    await thrice(() => session.get(`${site.url}/`));
    expect(site.requests.map(({ url }) => url)).toEqual(["/?key=1", "/?key=1", "/?key=1"]);
  });

  test("a proxy's refusal has no status, which would pass for the site's", async () => {
    const proxy = await serve();
    proxy.server.on("connect", (_request, socket) => socket.end("HTTP/1.1 403 Forbidden\r\n\r\n"));
    const error = await rejection(new Session({ proxies: { https: proxy.url } }).get("https://site.test/"));
    expect([error.code, "status" in error]).toEqual(["ERR_PROXY_TUNNEL", false]);
  });
});

test("a Session's subclass can choose its proxies with an accessor", async () => {
  const [site, proxy] = [await serve(), await serve((_request, response) => response.end("proxied"))];
  class Pooled extends Session {
    get proxies() {
      return { http: proxy.url };
    }
    set proxies(_ignored) {}
  }
  expect(await textOf(new Pooled().get(site.url))).toBe("proxied");
});
