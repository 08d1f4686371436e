// An HTTP/2 connection that falls silent: slow, or dead.
import net from "node:net";
import { setTimeout as sleep } from "node:timers/promises";
import tls from "node:tls";
import { expect, test, vi } from "vitest";
import { Session } from "../../src/index.js";
import { authority, serverIdentity } from "../support/certificates.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { serveHttp2, start } from "../support/servers.js";

const newSession = () => new Session({ http2: true, context: { ca: authority.ca } });

/** Stands before `site` as a NAT does. `freeze` holds back all bytes of the present connections, until `thaw`. */
async function relayTo(site) {
  const ends = [];
  const server = net.createServer((near) => {
    const far = net.connect(site.port, "127.0.0.1").on("error", () => {});
    near.on("data", (bytes) => far.write(bytes)).on("close", () => far.destroy());
    far.on("data", (bytes) => near.write(bytes));
    ends.push(near, far);
  });
  return Object.assign(await start(server, { scheme: "https" }), {
    freeze: () => ends.forEach((end) => void end.pause()),
    thaw: () => ends.forEach((end) => void end.resume()),
  });
}

test.each([
  ["a total timeout", () => ({ timeoutMs: { total: 200 } })],
  ["a signal", () => ({ signal: AbortSignal.timeout(200) })],
])("a dead connection is retired, though each call on it is ended early by %s", async (_, limit) => {
  const relay = await relayTo(await serveHttp2());
  const session = newSession();
  await session.get(relay.url);
  relay.freeze();
  await rejection(session.get(relay.url, limit()));
  await vi.waitFor(() => session.get(relay.url, limit()), { timeout: 4000 });
  expect(relay.connections).toBeGreaterThan(1);
});

test("while a connection is silent new calls take another, and its own calls go on when it returns", async () => {
  const site = await serveHttp2(({ body }, response) => response.end(body));
  const relay = await relayTo(site);
  const session = newSession();
  await session.get(relay.url);
  relay.freeze();
  const patient = textOf(session.post(relay.url, { data: "patient" }));
  await vi.waitFor(() => session.get(relay.url, { timeoutMs: { total: 500 } }), { timeout: 4000 });
  relay.thaw();
  expect(await patient).toBe("patient");
  expect(site.requests.filter(({ method }) => method === "POST")).toHaveLength(1);
});

test("a server that is only slow keeps its connection, and gets one PING", async () => {
  const site = await serveHttp2(async ({ url }, response) =>
    response.end(await sleep(url === "/slow" ? 2200 : 0, "ok")),
  );
  let pings = 0;
  site.server.on("session", (session) => session.on("ping", () => pings++));
  const session = newSession();
  expect([await textOf(session.get(`${site.url}/slow`)), await textOf(session.get(site.url))]).toEqual(["ok", "ok"]);
  expect([site.connections, pings]).toEqual([1, 1]);
});

test("a lone call does not wait a round trip for the server's settings", async () => {
  const frame = (type, flags, stream, ...payload) =>
    Buffer.of(0, 0, payload.length, type, flags, 0, 0, 0, stream, ...payload);
  const [settings, status200] = [frame(4, 0, 0), frame(1, 5, 1, 0x88)];
  // The type, flags and stream of the request's HEADERS frame.
  const request = frame(1, 5, 1).subarray(3);
  const server = tls.createServer({ ...serverIdentity, ALPNProtocols: ["h2"] }, (socket) => {
    socket.on("error", () => {});
    socket.on("data", (bytes) => bytes.includes(request) && socket.write(Buffer.concat([settings, status200])));
  });
  const site = await start(server, { scheme: "https" });
  expect(await newSession().get(site.url, { timeoutMs: 5000 })).toMatchObject({ status: 200, httpVersion: "2" });
});
