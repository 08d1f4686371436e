// The option `proxy`, against three tinyproxy processes of which one is stopped, and one that knows two logins.
import { Readable } from "node:stream";
import { describe, expect, test, vi } from "vitest";
import { HTTPPasswordMgrWithDefaultRealm, ProxyBasicAuthHandler, Session } from "../../src/index.js";
import { authority } from "../support/certificates.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { serve, serveTls } from "../support/servers.js";
import { startTinyproxy } from "./programs/tinyproxy.mjs";
import { atOnce, forFile, forTest } from "./support.js";

// Each connects onward from an address of its own, by which the site tells them apart.
const EXITS = ["127.0.0.2", "127.0.0.3", "127.0.0.4"];
const [first, stopped, third] = await Promise.all(EXITS.map((from) => forFile(startTinyproxy({ from }))));
await stopped.stop();
const pool = [first.url, stopped.url, third.url];

const session = (options) => new Session({ context: { ca: authority.ca }, ...options });
const withLogin = (url, login) => url.replace("//", `//${login}@`);
const tellExit = ({ socket }, response) => response.setHeader("Cache-Control", "max-age=600").end(socket.remoteAddress);

describe.each([
  ["HTTP", serve],
  ["HTTPS", serveTls],
])("to %s", (scheme, startSite) => {
  test("a retry leaves the stopped proxy, and each call goes through the one that it chose last", async () => {
    const site = await startSite(tellExit);
    const chosen = new Map();
    const proxy = async ({ selector }) => {
      const id = Number(selector.split("/").at(-1));
      chosen.set(id, ((chosen.get(id) ?? id) + 1) % 3);
      return pool[chosen.get(id)];
    };
    const client = session({ proxy, retries: { retries: 1, backoffMs: 1 }, throttle: { concurrency: 8 } });
    const exits = await atOnce(300, (id) => textOf(client.get(`${site.url}/${id}`)));
    expect(exits).toEqual(exits.map((_, id) => EXITS[id % 3 === 2 ? 0 : 2]));
    expect(site.requests).toHaveLength(300);
    if (scheme === "HTTPS") expect(site.connections).toBeLessThanOrEqual(16);
  });

  test("robots.txt is fetched through the pool, past the stopped proxy", async () => {
    const site = await startSite(tellExit);
    const order = [stopped.url, first.url, third.url];
    const client = session({ proxy: () => order.shift(), robots: true, retries: { backoffMs: 1 } });
    expect([await textOf(client.get(site.url)), site.requests[0].url]).toEqual([EXITS[2], "/robots.txt"]);
  });

  test("a stream that the stopped proxy never took goes through the next, whole", async () => {
    const site = await startSite();
    const order = [stopped.url, first.url];
    const options = { data: Readable.from(["a", "b"]), headers: { "Content-Length": "2" } };
    await session({ proxy: () => order.shift(), retries: { backoffMs: 1 } }).put(site.url, options);
    expect(site.requests.map(({ body }) => `${body}`)).toEqual(["ab"]);
  });

  test("neither a connection nor a cached reply serves a call that chose another proxy", async () => {
    const site = await startSite(tellExit);
    const client = session({ proxy: first.url, proxies: { all: stopped.url }, cache: true });
    const exit = (proxy) => textOf(client.get(site.url, { proxy }));
    for (let round = 0; round < 2; round++) {
      expect([await exit(undefined), await exit(third.url), await exit(null)]).toEqual([
        EXITS[0],
        EXITS[2],
        "127.0.0.1",
      ]);
      expect(await rejection(exit(stopped.url))).toMatchObject({ code: "ECONNREFUSED" });
    }
    expect(site.requests).toHaveLength(3);
  });

  test("it wins over the environment's proxy and its no_proxy", async ({ onTestFinished }) => {
    onTestFinished(() => void vi.unstubAllEnvs());
    const site = await startSite(tellExit);
    const exit = (proxy) => textOf(session({ proxy }).get(site.url));
    vi.stubEnv(`${scheme.toLowerCase()}_proxy`, first.url).stubEnv("no_proxy", "");
    const exits = await Promise.all([undefined, third.url, () => third.url, null, () => null].map(exit));
    expect(exits).toEqual([EXITS[0], EXITS[2], EXITS[2], "127.0.0.1", "127.0.0.1"]);
    vi.stubEnv("no_proxy", "*");
    expect([await exit(undefined), await exit(third.url)]).toEqual(["127.0.0.1", EXITS[2]]);
  });

  test.each([
    ["throws", () => JSON.parse("{"), "JSON"],
    ["rejects", () => Promise.reject(new Error("no pool")), "no pool"],
    ["gives nothing", () => {}, "a URL, or null for no proxy, not undefined"],
    ["gives false", async () => false, "a URL, or null for no proxy"],
    ["gives an object", () => ({ host: "127.0.0.1" }), "a URL, or null for no proxy"],
    ["gives empty text", () => "", "the proxy has"],
    ["gives no proxy's URL", () => "gopher://127.0.0.1", "unsupported proxy scheme"],
    ["never answers", () => new Promise(() => {}), "timed out"],
  ])("a function that %s fails the call, and nothing goes out", async (_, proxy, message) => {
    const site = await startSite();
    for (const robots of [false, true]) {
      const client = session({ proxy, robots, retries: { backoffMs: 1 }, timeoutMs: { total: 500 } });
      await expect(client.get(site.url)).rejects.toThrow(message);
    }
    expect(site.connections).toBe(0);
  });

  describe("with two logins on one proxy", () => {
    const guarded = () =>
      forTest(
        startTinyproxy({
          logins: [
            ["ada", "one"],
            ["bob", "two"],
          ],
        }),
      );
    const statusOf = (opening) =>
      opening.then(
        ({ status }) => status,
        // A refused tunnel is a ProxyError, whose reason ends with the proxy's status line.
        ({ status, reason }) => status ?? Number(/: (\d{3}) [^:]*$/.exec(reason)?.[1]),
      );

    test.each([false, true])("each has its own connections and replies, with cache: %s", async (cache) => {
      const [site, { url }] = [await startSite(tellExit), await guarded()];
      const client = session({ cache });
      const as = (login) => statusOf(client.get(site.url, { proxy: login ? withLogin(url, login) : url }));
      for (const login of ["ada:one", "bob:two", "ada:one", "bob:two"]) expect(await as(login)).toBe(200);
      expect(site.requests).toHaveLength(cache ? 2 : 4);
      if (scheme === "HTTPS") expect(site.connections).toBe(2);
      expect([await as("ada:two"), await as("")]).toEqual([401, 407]);
    });

    test("a function's login is that of the try", async () => {
      const [site, { url }] = [await startSite(), await guarded()];
      const logins = ["ada:one", "ada:two", "bob:two"];
      const client = session({ proxy: () => withLogin(url, logins.shift()) });
      for (const status of [200, 401, 200]) expect(await statusOf(client.get(site.url))).toBe(status);
    });

    test("a handler's answer goes to the proxy that asked, and never replaces a login that was chosen", async () => {
      const [site, { url }] = [await startSite(), await guarded()];
      const passwords = new HTTPPasswordMgrWithDefaultRealm();
      passwords.addPassword(null, url, "ada", "one");
      const proxy = vi.fn().mockReturnValueOnce(url).mockReturnValue(withLogin(url, "bob:wrong"));
      const client = session({ proxy, handlers: [new ProxyBasicAuthHandler(passwords)] });
      expect([await statusOf(client.get(site.url)), proxy.mock.calls.length]).toEqual([200, 1]);
      expect(await statusOf(client.get(site.url))).toBe(401);
    });
  });
});
