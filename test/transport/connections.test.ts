import { getEventListeners } from "node:events";
import http from "node:http";
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import { describe, expect, test, vi } from "vitest";
import { buildOpener, HTTPHandler, TimeoutError, URLError, urlopen, ValueError } from "../../src/index.js";
import { lookup } from "../support/listen.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { runScript } from "../support/run-script.js";
import { closedPort, routes, serve, serveRaw, start } from "../support/servers.js";

const silent = () => {};
const trickle = (_, response) => {
  const timer = setInterval(() => response.write("x"), 10);
  response.on("close", () => clearInterval(timer));
};
const endless = (_, response) => {
  const fill = () => response.write(Buffer.alloc(1 << 20));
  response.on("drain", fill);
  fill();
};

describe("keep-alive", () => {
  test("a connection is reused, also when a small body goes unread", async () => {
    const site = await serve();
    for (let count = 0; count < 5; count++) await urlopen(site.url);
    expect(site.connections).toBe(1);
  });

  test("close ends idle connections, lets calls finish, and leaves the opener usable", async () => {
    const site = await serve(
      routes({ "/": "now", "/slow": async (_, response) => response.end(await sleep(50, "later")) }),
    );
    const opener = buildOpener();
    const slow = textOf(opener.open(`${site.url}/slow`));
    await opener.open(site.url);
    opener.close();
    expect(await slow).toBe("later");
    await vi.waitFor(() => expect(site.sockets.size).toBe(0));
    expect(await textOf(opener.open(site.url))).toBe("now");
  });

  test.each([
    ["GET", 3],
    ["PUT", 3],
    ["POST", 2],
  ])("%s on a connection that the server drops makes %i requests in all", async (method, count) => {
    const answered = new WeakSet();
    const site = await serveRaw((socket) => {
      if (answered.has(socket)) return socket.destroy();
      answered.add(socket);
      socket.write("HTTP/1.1 200 OK\r\nContent-Length: 2\r\n\r\nok");
    });
    await urlopen(site.url);
    const outcome = await textOf(urlopen(site.url, { method })).catch((error) => error.code);
    expect([outcome, site.heads.length]).toEqual([method === "POST" ? "ECONNRESET" : "ok", count]);
  });

  test("a fresh connection that is dropped is not tried again", async () => {
    const site = await serveRaw((socket) => socket.destroy());
    await rejection(urlopen(site.url));
    expect(site.heads).toHaveLength(1);
  });

  test("a download waits for its reader", async () => {
    const site = await serve(endless);
    const response = await urlopen(site.url);
    await sleep(300);
    const [socket] = site.sockets;
    expect(socket.bytesWritten).toBeLessThan(32 << 20);
    expect(await response.read(40 << 20)).toHaveLength(40 << 20);
    response.close();
    await vi.waitFor(() => expect(site.sockets.size).toBe(0));
  });
});

describe.each([[false], [true]])("timeouts and aborts, with lenient: %s", (lenient) => {
  test.each([
    ["read", silent, 100],
    ["read", (_, response) => response.write("x"), 100],
    ["total", trickle, { total: 100, read: 5000 }],
    ["total", silent, { total: 100 }],
  ])("the %s timeout", async (phase, handler, timeoutMs) => {
    const site = await serve(handler);
    const error = await rejection(textOf(urlopen(site.url, { timeoutMs, lenient })));
    expect(error).toBeInstanceOf(TimeoutError);
    expect(error).toMatchObject({ phase, code: "ETIMEDOUT", message: expect.stringContaining("100 ms") });
    await vi.waitFor(() => expect(site.sockets.size).toBe(0));
  });

  test("the read timeout is for each wait, and not for a slow reader", async () => {
    const response = await urlopen((await serve(trickle)).url, { timeoutMs: 300, lenient });
    await sleep(400);
    expect(await response.read(90)).toHaveLength(90);
    response.close();
  });

  test.each([
    ["head", silent],
    ["body", trickle],
  ])("an abort during the %s rejects with its reason", async (_, handler) => {
    const site = await serve(handler);
    const controller = new AbortController();
    const reading = rejection(textOf(urlopen(site.url, { signal: controller.signal, lenient })));
    await vi.waitFor(() => expect(site.requests).toHaveLength(1));
    controller.abort("enough");
    expect(await reading).toBe("enough");
    await vi.waitFor(() => expect(site.sockets.size).toBe(0));
  });
});

test("the timers are exactly the ones asked for", async () => {
  const site = await serve(silent);
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  try {
    let error;
    urlopen(site.url, { timeoutMs: 400_000 }).catch((reason) => {
      error = reason;
    });
    while (site.requests.length === 0) await sleep(5);
    await vi.advanceTimersByTimeAsync(399_999);
    expect(error).toBeUndefined();
    await vi.advanceTimersByTimeAsync(1);
    expect(error).toMatchObject({ phase: "read" });
  } finally {
    vi.useRealTimers();
  }
});

test("a timeout too long for Node's timers does not fire at once", async () => {
  const site = await serve(async (_, response) => response.end(await sleep(20, "ok")));
  expect(await textOf(urlopen(site.url, { timeoutMs: { read: 2 ** 40, total: 2 ** 40 } }))).toBe("ok");
});

test("the connect timeout covers the name look-up and TLS", async () => {
  const stuck = buildOpener(new HTTPHandler({ lookup: () => {} })).open("http://site.test/", { timeoutMs: 50 });
  expect(await rejection(stuck)).toMatchObject({ phase: "connect" });
  const mute = await start(
    net.createServer((socket) => socket.resume()),
    { scheme: "https" },
  );
  expect(await rejection(urlopen(mute.url, { timeoutMs: 50 }))).toMatchObject({ phase: "connect" });
  await vi.waitFor(() => expect(mute.sockets.size).toBe(0));
});

test("an aborted signal sends nothing, and a shared one keeps no listener", async () => {
  const site = await serve();
  expect(await rejection(urlopen(site.url, { signal: AbortSignal.abort("no") }))).toBe("no");
  expect(site.connections).toBe(0);
  const { signal } = new AbortController();
  const calls = Array.from({ length: 30 }, () => urlopen(site.url, { signal }));
  expect(getEventListeners(signal, "abort")).toHaveLength(1);
  await Promise.all(calls);
  expect(getEventListeners(signal, "abort")).toHaveLength(0);
});

test.each([
  [{ timeout: 5 }, TypeError, /use timeoutMs/],
  [{ timeoutMs: "5" }, TypeError, /timeoutMs must be a number/],
  [{ timeoutMs: 0 }, ValueError, /null lifts/],
  [{ timeoutMs: Number.NaN }, ValueError, /timeoutMs/],
  [{ timeoutMs: { headers: 5 } }, TypeError, /connect, read, transfer, total/],
  [{ body: "x" }, TypeError, /unknown option "body"/],
  [{ signal: {} }, TypeError, /AbortSignal/],
  ["a=1", TypeError, /urlopen\(url, \{ data \}\)/],
])("the options %j are refused", async (options, type, message) => {
  const error = await rejection(urlopen(`http://127.0.0.1:${await closedPort()}/`, options));
  expect(error).toBeInstanceOf(type);
  expect(error.message).toMatch(message);
});

describe("connecting", () => {
  test("a refusal and an unknown name give cause and URL in one line", async () => {
    const port = await closedPort();
    const refused = await rejection(urlopen(`http://u:pw@127.0.0.1:${port}/x`));
    expect(refused).toBeInstanceOf(URLError);
    expect(refused.message).toBe(
      `cannot connect to 127.0.0.1:${port}: connection refused [ECONNREFUSED] (http://u:***@127.0.0.1:${port}/x)`,
    );
    expect([refused.code, refused.cause.code]).toEqual(["ECONNREFUSED", "ECONNREFUSED"]);
    const unknown = await rejection(buildOpener(new HTTPHandler({ lookup })).open("http://nowhere.invalid/"));
    expect(unknown).toMatchObject({ code: "ENOTFOUND", reason: expect.stringContaining("unknown host name") });
  });

  const withAddresses = (...addresses) =>
    buildOpener(
      new HTTPHandler({
        lookup: (_name, _options, done) =>
          done(
            null,
            addresses.map((address) => ({ address })),
          ),
      }),
    );

  test("a dead first address is passed over", async () => {
    const site = await serve();
    expect(await textOf(withAddresses("::1", "127.0.0.1").open(`http://site.test:${site.port}/`))).toBe("ok");
  });

  test("a slow first address stays in the race after the next has failed", async () => {
    const site = await serve();
    const connect = net.Socket.prototype.connect;
    const delayed = vi.spyOn(net.Socket.prototype, "connect").mockImplementationOnce(function (...args) {
      setTimeout(() => connect.apply(this, args), 400);
      return this;
    });
    expect(await textOf(withAddresses("127.0.0.1", "::1").open(`http://site.test:${site.port}/`))).toBe("ok");
    expect(delayed).toHaveBeenCalledTimes(2);
    delayed.mockRestore();
  });

  test("a resolver may answer with one address", async () => {
    const site = await serve();
    const opener = buildOpener(new HTTPHandler({ lookup: (_name, _options, done) => done(null, "127.0.0.1", 4) }));
    await opener.open(`http://Bücher.test:${site.port}/a b/ü?p=%7Ex#f`);
    expect(site.requests[0]).toMatchObject({
      url: "/a%20b/%C3%BC?p=%7Ex",
      headers: { host: `xn--bcher-kva.test:${site.port}` },
    });
  });
});

describe("the process exits by itself", () => {
  test.each([
    [
      "after reading only the status of a large reply",
      endless,
      "console.log((await urllib.urlopen(url)).status)",
      "200",
    ],
    [
      "after reading only the status of a slow reply",
      trickle,
      "console.log((await urllib.urlopen(url, { timeoutMs: { total: 1e6 } })).status)",
      "200",
    ],
    [
      "after reading a part",
      trickle,
      "console.log((await (await urllib.urlopen(url, { lenient: true })).read(3)).length)",
      "3",
    ],
    [
      "after a timeout",
      silent,
      "await urllib.urlopen(url, { timeoutMs: { read: 50 } }).catch((error) => console.log(error.phase))",
      "read",
    ],
  ])("%s", async (_, handler, code, printed) => {
    const site = await serve(handler);
    expect(await runScript(`const url = "${site.url}"; ${code}`)).toEqual({
      status: 0,
      stdout: `${printed}\n`,
      stderr: "",
    });
  });

  test("with idle connections, but not while one is reused", async () => {
    const server = http.createServer({ keepAliveTimeout: 600_000 }, async (_, response) => {
      response.write("a");
      await sleep(10);
      response.end("b");
    });
    const { url } = await start(server);
    const code = `for (let n = 0; n < 3; n++) console.log(await (await urllib.urlopen("${url}")).text())`;
    expect(await runScript(code)).toEqual({ status: 0, stdout: "ab\nab\nab\n", stderr: "" });
  });
});

test("a response that is dropped unread gives back its connection", async () => {
  const site = await serve(endless);
  const code = `await urllib.urlopen("${site.url}", { signal: new AbortController().signal }).then(() => {}); setInterval(gc, 20);`;
  runScript(code, { flags: ["--expose-gc"] });
  await vi.waitFor(() => expect([site.connections, site.sockets.size]).toEqual([1, 0]), 10_000);
});

test("debuglevel prints heads with secrets masked", async () => {
  const site = await serveRaw("HTTP/1.1 200 OK\r\nSet-Cookie: id=secret\r\nX-Odd: \x1b[2J\r\n\r\n");
  const write = vi.spyOn(process.stderr, "write").mockImplementation(() => true);
  const headers = { Cookie: "a=secret", "X-Api-Key": "secret", Accept: "text/plain" };
  await buildOpener(new HTTPHandler({ debuglevel: 1 })).open(
    `http://u:secret@127.0.0.1:${site.port}/p?access_token=secret&q=1`,
    { headers },
  );
  const log = write.mock.calls.join("");
  write.mockRestore();
  for (const line of [
    "> GET /p?access_token=***&q=1",
    "> Accept: text/plain",
    "> Authorization: ***",
    "< 200 OK",
    "< X-Odd: \\x1b[2J",
  ]) {
    expect(log).toContain(`${line}\n`);
  }
  expect(log).not.toContain("secret");
});

test("a redirect whose body was still on its way is not kept in memory", async () => {
  const site = await serve(({ url }, response) =>
    url === "/" ? response.writeHead(302, { Location: "/b" }).write("x") : response.end(),
  );
  const code = `const earlier = await urllib.urlopen("${site.url}").then(({ history }) => new WeakRef(history[0]));
    const timer = setInterval(() => (gc(), earlier.deref() || clearInterval(timer)), 20);`;
  expect(await runScript(code, { flags: ["--expose-gc"] })).toMatchObject({ status: 0 });
});
