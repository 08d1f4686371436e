// What needs the system's own resolver is tested on the simulated web, in test/interop/web.
import dns from "node:dns";
import { isIP } from "node:net";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import {
  BlockedAddressError,
  buildOpener,
  CacheFTPHandler,
  ConnectionError,
  FTPHandler,
  HTTPHandler,
  HTTPSHandler,
  Session,
  urlopen,
} from "../../src/index.js";
import { systemAddresses } from "../../src/transport/names/system.js";
import { authority } from "../support/certificates.mjs";
import { useFakeClock } from "../support/fake-clock.js";
import { createFtpServer } from "../support/ftp-server.mjs";
import { lookup } from "../support/listen.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { createHttpProxy } from "../support/proxies.mjs";
import { closedPort, serve, serveHttp2, serveTls, start } from "../support/servers.js";

const NODES_LOOKUP = dns.lookup;

/** Each call to it needs a new connection, and so an address. */
const serveOnce = () => serve((_, response) => response.setHeader("Connection", "close").end("ok"));
const failing = (code) => (name, _options, done) => done(Object.assign(new Error(`${code} ${name}`), { code }));
const namesAskedOf = (resolver) => resolver.mock.calls.map(([name]) => name);

function replaceSystemLookup(replacement = lookup) {
  const spy = vi.fn(replacement);
  // Node asks it for the address that a server listens on, too.
  dns.lookup = (name, ...rest) => (isIP(name) ? NODES_LOOKUP : spy)(name, ...rest);
  onTestFinished(() => {
    dns.lookup = NODES_LOOKUP;
  });
  return spy;
}

describe("the system's answer", () => {
  test("is shared by all clients, and kept for ten seconds however often it is used", async () => {
    const [system, clock] = [replaceSystemLookup(), useFakeClock()];
    const url = `http://site.test:${(await serveOnce()).port}/`;
    await Promise.all([textOf(urlopen(url)), textOf(urlopen(url)), new Session().get(url)]);
    await clock.advance(9999);
    await textOf(urlopen(url));
    expect(system).toHaveBeenCalledTimes(1);
    await clock.advance(1);
    await textOf(urlopen(url));
    expect(system).toHaveBeenCalledTimes(2);
  });

  test("is kept for the last 10,000 names", async () => {
    const [system] = [replaceSystemLookup(), useFakeClock()];
    for (let number = 0; number <= 10_000; number++) await systemAddresses(`${number}.test`, 0);
    system.mockClear();
    for (const name of ["1.test", "10000.test", "0.test"]) await systemAddresses(name, 0);
    expect(namesAskedOf(system)).toEqual(["0.test"]);
  });

  test.each([
    ["a site's", (port) => urlopen(`http://site.test:${port}/`)],
    ["a proxy's", (port) => urlopen("http://elsewhere.test/", { proxy: `http://site.test:${port}` })],
  ])("is dropped when none of %s addresses connects", async (_, open) => {
    const system = replaceSystemLookup();
    const port = await closedPort();
    for (let tries = 0; tries < 2; tries++) expect((await rejection(open(port))).code).toBe("ECONNREFUSED");
    expect(namesAskedOf(system)).toEqual(["site.test", "site.test"]);
  });

  test("is kept when one of its addresses connects", async () => {
    const both = [{ address: "127.0.0.2" }, { address: "127.0.0.1" }];
    const system = replaceSystemLookup((_name, _options, done) => done(null, both));
    const url = `http://site.test:${(await serveOnce()).port}/`;
    expect([await textOf(urlopen(url)), await textOf(urlopen(url))]).toEqual(["ok", "ok"]);
    expect(system).toHaveBeenCalledTimes(1);
  });

  test.each(["ENOTFOUND", "EAI_AGAIN"])("is not kept when it is %s", async (code) => {
    replaceSystemLookup().mockImplementationOnce(failing(code));
    const url = `http://site.test:${(await serveOnce()).port}/`;
    const error = await rejection(urlopen(url));
    expect([error.constructor, error.code]).toEqual([ConnectionError, code]);
    expect(await textOf(urlopen(url))).toBe("ok");
  });

  test("is judged by publicOnly when it was kept from a call without it", async () => {
    const [system, site] = [replaceSystemLookup(), await serveOnce()];
    const url = `http://site.test:${site.port}/`;
    await textOf(urlopen(url));
    expect(await rejection(urlopen(url, { publicOnly: true }))).toBeInstanceOf(BlockedAddressError);
    expect([system.mock.calls.length, site.connections]).toEqual([1, 1]);
  });

  test("does not outlast the dns.lookup that gave it", async () => {
    const url = `http://site.test:${(await serveOnce()).port}/`;
    replaceSystemLookup();
    await textOf(urlopen(url));
    replaceSystemLookup(failing("ENOTFOUND"));
    expect((await rejection(urlopen(url))).code).toBe("ENOTFOUND");
  });

  test("still reaches the other calls when the one that asked for it is aborted", async () => {
    const system = replaceSystemLookup(() => {});
    const url = `http://site.test:${(await serveOnce()).port}/`;
    const controller = new AbortController();
    const [first, second] = [rejection(urlopen(url, { signal: controller.signal })), textOf(urlopen(url))];
    await vi.waitUntil(() => system.mock.calls.length > 0);
    controller.abort();
    expect((await first).name).toBe("AbortError");
    lookup(...system.mock.calls[0]);
    expect([await second, system.mock.calls.length]).toEqual(["ok", 1]);
  });

  test("is asked for 64 names at once, and never for a call that gave up while it waited", async () => {
    const [system, clock] = [replaceSystemLookup(() => {}), useFakeClock()];
    const { port } = await serveOnce();
    const open = (name, options?) => textOf(urlopen(`http://${name}.test:${port}/`, options));
    const slow = Array.from({ length: 64 }, (_, number) => open(`slow-${number}`));
    await vi.waitUntil(() => system.mock.calls.length === 64);
    const patient = open("patient");
    const hasty = rejection(open("hasty", { timeoutMs: { connect: 1, total: 100 } }));
    await clock.advance(100);
    const error = await hasty;
    expect([error.phase, error.message]).toEqual(["total", expect.stringContaining("look up the name")]);
    system.mockImplementation(lookup);
    for (const call of [...system.mock.calls]) lookup(...call);
    await Promise.all([...slow, patient]);
    expect(namesAskedOf(system).slice(64)).toEqual(["patient.test"]);
  });
});

describe("the option lookup", () => {
  const WAYS = {
    urlopen: (lookup) => (url, options?) => urlopen(url, { lookup, ...options }),
    "a Session": (lookup) => (url, options?) => new Session({ lookup }).get(url, options),
    "a Session's call": (lookup) => (url, options?) => new Session().get(url, { lookup, ...options }),
    "an opener's call": (lookup) => (url, options?) => buildOpener().open(url, { lookup, ...options }),
    "an opener's handler": (lookup) => (url, options?) => buildOpener(new HTTPHandler({ lookup })).open(url, options),
    "a Session's handler": (lookup) => (url, options?) =>
      new Session({ handlers: [new HTTPHandler({ lookup })] }).get(url, options),
  };

  describe.each(Object.entries(WAYS))("of %s", (_, clientWith) => {
    test("replaces the system and its kept answers, also after a redirect", async () => {
      const [system, own, target] = [replaceSystemLookup(), vi.fn(lookup), await serveOnce()];
      const location = `http://second.test:${target.port}/`;
      const site = await serve((_, response) => response.writeHead(302, { location, connection: "close" }).end());
      const url = `http://first.test:${site.port}/`;
      await textOf(urlopen(url));
      system.mockClear();
      for (let times = 0; times < 2; times++) expect(await textOf(clientWith(own)(url))).toBe("ok");
      expect(namesAskedOf(own)).toEqual(["first.test", "second.test", "first.test", "second.test"]);
      expect(own).toHaveBeenLastCalledWith("second.test", { all: true }, expect.any(Function));
      expect(system).not.toHaveBeenCalled();
    });

    test("is judged by publicOnly, and its failure keeps its code", async () => {
      const site = await serveOnce();
      const url = `http://site.test:${site.port}/`;
      expect(await rejection(clientWith(lookup)(url, { publicOnly: true }))).toBeInstanceOf(BlockedAddressError);
      const error = await rejection(clientWith(failing("ESERVFAIL"))(url));
      expect([error.constructor, error.code, site.connections]).toEqual([ConnectionError, "ESERVFAIL", 0]);
    });

    test("must be a function", async () => {
      const error = await rejection((async () => clientWith("127.0.0.1")("http://127.0.0.1:1/"))());
      expect([error.constructor, error.message]).toEqual([TypeError, expect.stringMatching(/lookup.*function/)]);
    });
  });

  test("of a call wins over the Session's, which wins over a handler's", async () => {
    const url = `http://site.test:${(await serveOnce()).port}/`;
    const handlers = [new HTTPHandler({ lookup: failing("EHANDLER") })];
    const session = new Session({ handlers, lookup: failing("ESESSION") });
    const codeOf = async (options?) => (await rejection(session.get(url, options))).code;
    expect(await codeOf({ lookup: failing("ECALL") })).toBe("ECALL");
    expect(await codeOf()).toBe("ESESSION");
    expect(await codeOf({ lookup: null })).toBe("EHANDLER");
  });

  test("serves HTTPS, FTP, a proxy's name and robots.txt", async () => {
    const system = replaceSystemLookup(failing("ENOTFOUND"));
    const [site, secure, ftp] = [await serve(), await serveTls(), await start(createFtpServer({ "/f": "ok" }))];
    const proxy = `http://proxy.test:${(await start(createHttpProxy())).port}`;
    const context = { ca: authority.ca };
    const handlers = buildOpener(new HTTPSHandler({ lookup, context }), new FTPHandler({ lookup }));
    for (const url of [`https://site.test:${secure.port}/`, `ftp://site.test:${ftp.port}/f`]) {
      expect([await textOf(urlopen(url, { lookup, context })), await textOf(handlers.open(url))]).toEqual(["ok", "ok"]);
    }
    expect(await textOf(urlopen(site.url, { lookup, proxy }))).toBe("ok");
    await new Session({ lookup, robots: true }).get(`http://site.test:${site.port}/a`);
    await new Session({ robots: true }).get(`http://other.test:${site.port}/b`, { lookup });
    expect(site.requests.map(({ url }) => url)).toEqual(["/", "/robots.txt", "/a", "/robots.txt", "/b"]);
    expect(system).not.toHaveBeenCalled();
  });

  test.each([
    ["HTTP", "http", () => serve(), {}],
    ["HTTPS", "https", () => serveTls(), {}],
    ["HTTP/2", "https", () => serveHttp2(), { http2: true }],
    ["FTP", "ftp", () => start(createFtpServer({ "/f": "ok" })), {}],
  ])("keeps its %s connections to itself", async (_, scheme, startServer, options) => {
    replaceSystemLookup(failing("ESYSTEM"));
    const [server, opener] = [await startServer(), buildOpener(new CacheFTPHandler())];
    const open = (lookup?) =>
      opener.open(`${scheme}://site.test:${server.port}/f`, { lookup, context: { ca: authority.ca }, ...options });
    expect([await textOf(open(lookup)), await textOf(open(lookup)), server.connections]).toEqual(["ok", "ok", 1]);
    expect((await rejection(open(failing("EOTHER")))).code).toBe("EOTHER");
    expect((await rejection(open())).code).toBe("ESYSTEM");
  });

  test("may give one address in place of a list, and nonsense is no address", async () => {
    const url = `http://site.test:${(await serveOnce()).port}/`;
    const giving = (answer) => ({ lookup: (_name, _options, done) => done(null, answer, 4) });
    expect(await textOf(urlopen(url, giving("127.0.0.1")))).toBe("ok");
    for (const answer of [undefined, [], "other.test", [{ address: 1 }]]) {
      expect((await rejection(urlopen(url, giving(answer)))).code).toBe("ENOTFOUND");
    }
  });

  test("is not taken from a subclass's method of that name", async () => {
    class Directory extends Session {
      lookup(url) {
        return textOf(this.get(url));
      }
    }
    replaceSystemLookup();
    expect(await new Directory().lookup(`http://site.test:${(await serveOnce()).port}/`)).toBe("ok");
  });
});
