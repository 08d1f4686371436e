import { once } from "node:events";
import http from "node:http";
import https from "node:https";
import net from "node:net";
import { join } from "node:path";
import { describe, expect, onTestFinished, test, vi } from "vitest";
import {
  buildOpener,
  ConnectionError,
  HTTPSHandler,
  ProxyError,
  ProxyHandler,
  Session,
  SSLError,
  urlopen,
} from "../../src/index.js";
import { authority, serverIdentity } from "../support/certificates.mjs";
import { createFtpServer } from "../support/ftp-server.mjs";
import { lookup } from "../support/listen.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { createHttpProxy, createSocksProxy } from "../support/proxies.mjs";
import { runScript } from "../support/run-script.js";
import { scratchFolder } from "../support/scratch.js";
import { closedPort, routes, serve, serveHttp2, serveTls, start } from "../support/servers.js";

const context = { ca: authority.ca };

describe("socketPath", () => {
  async function onPath(server, backlog?) {
    const path = join(scratchFolder(), "socket");
    await once(server.listen({ path, backlog }), "listening");
    onTestFinished(() => void server.close().closeAllConnections());
    return path;
  }
  const saying = (text) => (request, response) => response.end(`${text} ${request.headers.host}${request.url}`);

  test("the URL gives Host and path, no proxy is used, and each path has its own connections", async () => {
    const { port } = await serve(saying("tcp"));
    const [first, second] = [
      await onPath(http.createServer(saying("first"))),
      await onPath(http.createServer(saying("second"))),
    ];
    const session = new Session({ proxies: { all: `http://127.0.0.1:${await closedPort()}` } });
    const url = `http://127.0.0.1:${port}/a?b`;
    const response = await session.get(url, { socketPath: first });
    expect([await response.text(), response.remoteAddress]).toEqual([`first 127.0.0.1:${port}/a?b`, null]);
    expect(await textOf(session.get(url, { socketPath: second }))).toMatch(/^second/);
    await urlopen(url, { socketPath: first });
    expect(await textOf(urlopen(url))).toMatch(/^tcp/);
  });

  test("HTTPS verifies the URL's host", async () => {
    const socketPath = await onPath(https.createServer(serverIdentity, saying("tls")));
    expect(await textOf(urlopen("https://site.test/", { socketPath, context }))).toBe("tls site.test/");
    expect(await rejection(urlopen("https://127.0.0.9/", { socketPath, context }))).toBeInstanceOf(SSLError);
  });

  test("a redirect to another origin does not use it", async () => {
    const other = await serve(saying("tcp"));
    const socketPath = await onPath(http.createServer(routes({ "/": [302, { Location: other.url }] })));
    expect(await textOf(urlopen("http://localhost/", { socketPath }))).toMatch(/^tcp/);
  });

  test("a burst waits for room in the backlog", async () => {
    const socketPath = await onPath(http.createServer(routes({ "/": "ok" })), 1);
    const texts = await Promise.all(
      Array.from({ length: 20 }, () => textOf(urlopen("http://localhost/", { socketPath }))),
    );
    expect(texts).toEqual(Array(20).fill("ok"));
  });

  test("a missing socket is named", async () => {
    const socketPath = join(scratchFolder(), "absent");
    const error = await rejection(urlopen("http://localhost/", { socketPath }));
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error).toMatchObject({ code: "ENOENT", reason: expect.stringContaining(socketPath) });
  });
});

describe("localAddress", () => {
  test("each address has its own connections", async () => {
    const site = await serve((request, response) => response.end(request.socket.remoteAddress));
    for (const localAddress of ["127.0.0.2", "127.0.0.3", null, "127.0.0.2"]) {
      expect(await textOf(urlopen(site.url, { localAddress }))).toBe(localAddress ?? "127.0.0.1");
    }
    expect(site.connections).toBe(3);
  });

  test("both of FTP's connections come from it", async () => {
    let peers;
    async function RETR({ socket, data, send }) {
      peers = [socket.remoteAddress, (await data).remoteAddress];
      await send(Buffer.from("ok"));
    }
    const ftp = await start(createFtpServer({ "/f": "ok" }, { overrides: { RETR } }), { scheme: "ftp" });
    await textOf(urlopen(`${ftp.url}/f`, { localAddress: "127.0.0.2" }));
    expect(peers).toEqual(["127.0.0.2", "127.0.0.2"]);
  });

  test("a host with no address of its family is an error that says so", async () => {
    const error = await rejection(urlopen((await serve()).url, { localAddress: "::1" }));
    expect(error).toBeInstanceOf(ConnectionError);
    expect(error.message).toContain("from ::1: localAddress is an IPv6 address, and the host has none");
  });
});

test("timings have the steps that were needed, and zero for the others", async () => {
  const { port } = await serveTls();
  const slowLookup = (...args) => setTimeout(lookup, 30, ...args);
  const opener = buildOpener(new HTTPSHandler({ lookup: slowLookup, context }));
  const { timings, elapsedMs } = await opener.open(`https://site.test:${port}/`);
  expect([timings.dnsMs > 20, timings.connectMs > 0, timings.tlsMs > 0]).toEqual([true, true, true]);
  expect(Object.values(timings).reduce((sum, part) => sum + part)).toBeLessThanOrEqual(elapsedMs);
  expect((await opener.open(`https://site.test:${port}/`)).timings).toMatchObject({ dnsMs: 0, connectMs: 0, tlsMs: 0 });
  expect((await urlopen((await serve()).url)).timings).toMatchObject({ dnsMs: 0, tlsMs: 0 });
});

test("failures to connect have the classes that requests gives them", async () => {
  const closed = `127.0.0.1:${await closedPort()}`;
  const [secure, refusing] = [await serveTls(), await start(createHttpProxy({ guard: () => [403] }))];
  const rude = await start(net.createServer((socket) => socket.end()));
  const through = (proxy) => buildOpener(new ProxyHandler({ all: proxy })).open(secure.url);
  const cases = [
    [() => urlopen(`http://${closed}/`), ConnectionError, "ECONNREFUSED"],
    [() => urlopen(`ftp://${closed}/`), ConnectionError, "ECONNREFUSED"],
    [() => urlopen(secure.url), SSLError, "UNABLE_TO_VERIFY_LEAF_SIGNATURE"],
    [() => through(`http://${closed}`), ProxyError, "ECONNREFUSED"],
    [() => through(refusing.url), ProxyError, "ERR_PROXY_TUNNEL"],
    [() => through(secure.url), ProxyError, "UNABLE_TO_VERIFY_LEAF_SIGNATURE"],
    [() => through(`socks5://127.0.0.1:${rude.port}`), ProxyError, expect.any(String)],
  ];
  for (const [call, type, code] of cases) {
    const error = await rejection(call());
    expect([error.constructor, error.code, error.name]).toEqual([type, code, "URLError"]);
  }
});

test.each([[false], [true]])("a burst and a later call answer under fake timers, with http2: %s", async (http2) => {
  const site = await (http2 ? serveHttp2() : serve());
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const call = () => textOf(urlopen(site.url, { http2, context }));
  expect(await Promise.all(Array.from({ length: 80 }, call))).toEqual(Array(80).fill("ok"));
  expect(await call()).toBe("ok");
});

test("a connection serves only calls with the same lookup, and the log says which are new", async () => {
  const site = await serve();
  const [first, second] = [0, 1].map(() => (_name, _options, done) => done(null, "127.0.0.1", 4));
  const lines = [];
  const session = new Session({ debug: (line) => lines.push(line) });
  for (const lookup of [first, second, first]) await session.get(`http://localhost:${site.port}`, { lookup });
  expect(site.connections).toBe(2);
  expect(lines.join().match(/\w+(?= HTTP\/1.1 connection to 127.0.0.1)/g)).toEqual(["new", "new", "reused"]);
});

test("a SOCKS tunnel opens under fake timers", async () => {
  const [site, proxy] = [await serve(), await start(createSocksProxy(), { scheme: "socks5" })];
  const { stdout, stderr } = await runScript(
    `import { mock } from "node:test";
    mock.timers.enable();
    console.log(await (await urllib.urlopen("${site.url}", { proxy: "${proxy.url}" })).text());`,
    { flags: ["--no-warnings"] },
  );
  expect({ stdout, stderr }).toEqual({ stdout: "ok\n", stderr: "" });
});
