// When a connection serves a second call, and that no reply can reach the wrong caller.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, onTestFinished, test, vi } from "vitest";
import { buildOpener, urlopen } from "../../src/index.js";
import { seededRandom } from "../faults/saboteur.mjs";
import { authority } from "../support/certificates.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { serve, serveRaw, serveTls } from "../support/servers.js";

const reply = (body, fields = "") => `HTTP/1.1 200 OK\r\n${fields}Content-Length: ${body.length}\r\n\r\n${body}`;
const pathOf = (head) => head.split(" ")[1];
const WRONG = reply("wrong");

/** Answers `/first` by `first(socket)`, and any other request with its path. */
const serveFirst = (first) =>
  serveRaw((socket, head) => (pathOf(head) === "/first" ? first(socket) : socket.write(reply(pathOf(head)))));

function blockLoop(ms) {
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);
}

test.each([
  ["a second reply", "GET", reply("a"), WRONG],
  ["a body on a 204", "GET", `HTTP/1.1 204\r\nContent-Length: ${WRONG.length}\r\n\r\n`, WRONG],
  ["a body after HEAD", "HEAD", reply(WRONG).slice(0, -WRONG.length), WRONG],
  ["stray bytes", "GET", reply("a"), "\r\nstray"],
])("%s reaches no caller", async (_, method, first, extra) => {
  for (const when of ["with the reply", "while idle", "while the loop is blocked"]) {
    const site = await serveFirst((socket) => socket.write(when === "with the reply" ? first + extra : first));
    await textOf(urlopen(`${site.url}/first`, { method }));
    if (when !== "with the reply") for (const socket of site.sockets) socket.write(extra);
    if (when === "while idle") await vi.waitFor(() => expect(site.sockets.size).toBe(0), { interval: 5 });
    else blockLoop(5);
    expect([await textOf(urlopen(`${site.url}/next`)), site.connections], when).toEqual(["/next", 2]);
    expect(site.heads).toHaveLength(2);
  }
});

test.each([[["tail"]], [["\n", "</html>"]], [["\r\n"]]])(
  "a GET that is answered by %j, the tail of an understated body, is sent again",
  async (packets) => {
    const site = await serveRaw(async (socket, head) => {
      if (site.heads.length !== 2) return socket.write(reply(pathOf(head)));
      for (const packet of packets) await sleep(5, socket.write(packet));
      socket.end();
    });
    expect([await textOf(urlopen(`${site.url}/a`)), await textOf(urlopen(`${site.url}/b`))]).toEqual(["/a", "/b"]);
  },
);

test.each([
  [200, 60_000, 1],
  [404, 10, 1],
  [404, 60_000, 2],
  [401, 10, 2],
])(
  "after a %i to a body of %i bytes, which may lie unread, two calls take %i connections",
  async (status, size, count) => {
    const site = await serve((_, response) => response.writeHead(status).end());
    for (let call = 0; call < 2; call++) await urlopen(site.url, { data: Buffer.alloc(size) }).catch(() => {});
    expect([site.requests.length, site.connections]).toEqual([2, count]);
  },
);

test("a reply that arrived while the event loop was blocked is no timeout", async () => {
  const site = await serveRaw((socket) => {
    socket.write(reply("ok"));
    blockLoop(150);
  });
  expect(await textOf(urlopen(site.url, { timeoutMs: { read: 100 } }))).toBe("ok");
});

test("calls that are aborted at any moment leave the others their own replies", async () => {
  const random = seededRandom(1);
  const site = await serve(async ({ url }, response) => {
    for (let part = 0; part < 3; part++) {
      response.write(url);
      if (random(2)) await sleep(0);
    }
    response.end();
  });
  const outcomes = { answered: 0, aborted: 0 };
  const caller = async (_, id) => {
    for (let count = 0; count < 40; count++) {
      const path = `/${id}-${count}`;
      const controller = new AbortController();
      const abortAfter = (turns) => (turns > 0 ? setImmediate(abortAfter, turns - 1) : controller.abort("stop"));
      const data = [undefined, "x", ["x", "y"].values()][random(3)];
      const reading = textOf(urlopen(site.url + path, { signal: controller.signal, data })).catch((error) => error);
      if (random(2)) abortAfter(random(8));
      const outcome = await reading;
      expect([path.repeat(3), "stop"]).toContain(outcome);
      outcomes[outcome === "stop" ? "aborted" : "answered"]++;
    }
  };
  await Promise.all(Array.from({ length: 6 }, caller));
  expect(Math.min(outcomes.answered, outcomes.aborted)).toBeGreaterThan(20);
});

test("closing a response that has arrived does not touch the connection's next exchange", async () => {
  const site = await serve(async ({ url }, response) => response.end(await sleep(5, url)));
  const first = await urlopen(`${site.url}/a`);
  const second = textOf(urlopen(`${site.url}/b`));
  first.close();
  expect([await second, site.connections]).toEqual(["/b", 1]);
});

test("a connection's age is checked when it is taken", async () => {
  const site = await serveFirst((socket) => socket.write(reply("a", "Keep-Alive: timeout=30, max=5\r\n")));
  const now = performance.now.bind(performance);
  let skippedMs = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + skippedMs);
  onTestFinished(() => clock.mockRestore());
  const connections = [];
  for (const [path, idleMs] of [
    ["/first", 0],
    ["/first", 28_000],
    ["/a", 29_500],
    ["/b", 3000],
    ["/c", 7000],
  ]) {
    skippedMs += idleMs;
    await urlopen(site.url + path, { method: "POST" });
    connections.push(site.connections);
  }
  expect(connections).toEqual([1, 1, 2, 2, 3]);
});

test("a request that can be sent again takes a connection that has been idle for up to a minute", async () => {
  const site = await serveRaw((socket) => socket.write(reply("a")));
  const now = performance.now.bind(performance);
  let skippedMs = 0;
  const clock = vi.spyOn(performance, "now").mockImplementation(() => now() + skippedMs);
  onTestFinished(() => clock.mockRestore());
  const connections = [];
  for (const idleMs of [0, 8000, 55_000, 61_000]) {
    skippedMs += idleMs;
    await urlopen(site.url);
    connections.push(site.connections);
  }
  expect(connections).toEqual([1, 1, 1, 2]);
});

test.each([["Content-Length: 5000\r\n"], ["Transfer-Encoding: chunked\r\n"], [""]])(
  "replies to HEAD with %j leave their connection in use",
  async (framing) => {
    const site = await serveRaw((socket) => socket.write(`HTTP/1.1 200 OK\r\n${framing}\r\n`));
    for (let count = 0; count < 3; count++) await urlopen(site.url, { method: "HEAD" });
    expect([site.heads.length, site.connections]).toEqual([3, 1]);
  },
);

test("a body that follows a reply to HEAD late spoils neither a GET nor a POST", async () => {
  const served = new WeakSet();
  const site = await serveRaw((socket, head) => {
    if (served.delete(socket)) socket.write("late");
    if (!head.startsWith("HEAD")) return socket.write(reply("ok"));
    served.add(socket);
    socket.write(reply("late").slice(0, -4));
  });
  for (const method of ["GET", "POST"]) {
    await urlopen(site.url, { method: "HEAD" });
    expect(await textOf(urlopen(site.url, { method }))).toBe("ok");
  }
  expect(site.heads.filter((head) => head.startsWith("POST"))).toHaveLength(1);
});

test("an idle connection is closed before the server said that it would", async () => {
  const site = await serveFirst((socket) => socket.write(reply("a", "Keep-Alive: timeout=0\r\n")));
  await urlopen(`${site.url}/first`);
  await vi.waitFor(() => expect(site.sockets.size).toBe(0), { interval: 5 });
});

test("a POST notices a close that has arrived but was not yet read", async () => {
  const site = await serveRaw((socket) => socket.write(reply("ok")));
  for (let count = 0; count < 3; count++) {
    expect(await textOf(urlopen(site.url, { data: "x" }))).toBe("ok");
    for (const socket of site.sockets) socket.destroy();
  }
  expect(site.heads).toHaveLength(3);
});

test.each([
  [{ headers: { Connection: "close" } }, 2],
  [{ method: "CONNECT" }, 2],
  [{ headers: { "Keep-Alive": "300", Upgrade: "other" } }, 1],
  [{ lenient: true }, 1],
])("two calls with %j take %i connections", async (options, connections) => {
  const site = await serveRaw((socket) => socket.write(reply("ok")));
  for (let count = 0; count < 2; count++) expect(await textOf(urlopen(site.url, options))).toBe("ok");
  expect(site.connections).toBe(connections);
});

test("a 101 is the answer, and ends the connection", async () => {
  const site = await serveRaw((socket) => socket.write("HTTP/1.1 101 Switching\r\nUpgrade: other\r\n\r\nframe"));
  const error = await rejection(urlopen(site.url, { headers: { Connection: "Upgrade", Upgrade: "other" } }));
  expect([error.status, error.headers.get("upgrade"), await error.text()]).toEqual([101, "other", ""]);
  await vi.waitFor(() => expect(site.sockets.size).toBe(0), { interval: 5 });
});

test.each([
  ["HTTP", serve],
  ["HTTPS", serveTls],
])("calls over %s answer while a test runner fakes every timer", async (_, startSite) => {
  const site = await startSite();
  const opener = buildOpener();
  const context = { ca: authority.ca };
  const toFake = ["setTimeout", "clearTimeout", "setInterval", "setImmediate", "clearImmediate", "Date", "performance"];
  vi.useFakeTimers({ toFake });
  try {
    for (const data of [undefined, undefined, "x", new Blob(["x"]), Array(100).fill("x").values()]) {
      expect(await textOf(opener.open(site.url, { data, context }))).toBe("ok");
    }
  } finally {
    vi.useRealTimers();
  }
  expect(site.connections).toBe(1);
});

test("a connection that was made under fake timers has a real read timeout afterwards", async () => {
  const site = await serve(({ url }, response) => url === "/" && response.end());
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout"] });
  await urlopen(site.url, { timeoutMs: 50 }).finally(() => vi.useRealTimers());
  expect(await rejection(urlopen(`${site.url}/silent`, { timeoutMs: 50 }))).toMatchObject({ phase: "read" });
  expect(site.connections).toBe(1);
});
