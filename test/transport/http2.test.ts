import { randomBytes } from "node:crypto";
import { once } from "node:events";
import http2 from "node:http2";
import { Readable } from "node:stream";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test, vi } from "vitest";
import { LimitError, Session, URLError, urlopen } from "../../src/index.js";
import { authority, serverIdentity } from "../support/certificates.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { serveHttp2, start } from "../support/servers.js";

const options = { http2: true, context: { ca: authority.ca } };
const { NGHTTP2_CANCEL, NGHTTP2_ENHANCE_YOUR_CALM, NGHTTP2_HTTP_1_1_REQUIRED, NGHTTP2_REFUSED_STREAM } =
  http2.constants;

/** `streams` are those that it has been sent. */
async function serveStreams(handler) {
  const streams = [];
  const server = http2.createSecureServer({ ...serverIdentity, maxSendHeaderBlockLength: 1e7 });
  server.on("stream", (stream, headers) => {
    streams.push(stream.on("error", () => {}));
    handler(stream, headers);
  });
  return Object.assign(await start(server, { scheme: "https" }), { streams });
}

test.each([
  ["gracefully", ({ streams }, session) => streams.length && session.close()],
  ["abruptly", ({ sockets }) => sockets.forEach((socket) => void socket.destroy())],
])("a body that was all sent can be read after the server has closed %s", async (_, close) => {
  const body = randomBytes(600_000);
  let session;
  const site = await serveStreams((stream) => {
    session = stream.session;
    stream.end(body);
  });
  const response = await urlopen(site.url, options);
  await vi.waitFor(() => expect(site.streams[0].closed).toBe(true));
  await new Promise((resolve) => session.ping(resolve));
  close(site, session);
  await sleep(50);
  expect(body.equals(await response.bytes())).toBe(true);
});

test("a reader who stops holds the server back", async () => {
  let sent = 0;
  const site = await serveStreams((stream) => {
    const fill = (error?) => {
      if (error || stream.closed) return;
      sent++;
      stream.write(Buffer.alloc(1 << 16), fill);
    };
    fill();
  });
  const response = await urlopen(site.url, options);
  await sleep(150);
  expect(sent << 16).toBeLessThan(3 << 20);
  expect(await response.read(5 << 20)).toHaveLength(5 << 20);
  response.close();
});

test("the window is wide while a long body is read, and only then", async () => {
  const windows = [];
  const site = await serveStreams((stream, headers) => {
    windows.push(stream.session.remoteSettings.initialWindowSize >> 20);
    if (headers[":path"] === "/long") stream.write(Buffer.alloc(4 << 20));
    else stream.end("ok");
  });
  const long = await urlopen(`${site.url}/long`, options);
  await urlopen(site.url, options);
  await long.read(4 << 20);
  await urlopen(site.url, options);
  long.close();
  await vi.waitFor(() => expect(site.streams[0].closed).toBe(true));
  await urlopen(site.url, options);
  expect(windows).toEqual([1, 1, 16, 1]);
});

const KEEPS_PADDED_HEADERS = Number.parseInt(process.versions.node, 10) >= 24;

test.runIf(KEEPS_PADDED_HEADERS)("a Set-Cookie or Location with a space at its end is kept", async () => {
  const site = await serveStreams((stream, headers) => {
    if (headers[":path"] === "/next") return stream.end(headers.cookie);
    stream.respond({ ":status": 302, location: "/next ", "set-cookie": " id=1; " }, { endStream: true });
  });
  expect(await textOf(new Session(options).get(site.url))).toBe("id=1");
});

test("aborts that follow an unseen reset do not leave the dead connection in the pool", async () => {
  const site = await serveStreams((stream, headers) => headers[":path"] === "/ok" && stream.end("ok"));
  const controller = new AbortController();
  const patient = rejection(urlopen(site.url, { ...options, method: "POST", timeoutMs: 5000 }));
  const aborted = [1, 2, 3, 4].map(() => rejection(urlopen(site.url, { ...options, signal: controller.signal })));
  await vi.waitFor(() => expect(site.streams).toHaveLength(5));
  for (const socket of site.sockets) socket.resetAndDestroy();
  controller.abort("enough");
  expect(await Promise.all(aborted)).toEqual(Array(4).fill("enough"));
  expect((await patient).code).toBe("ECONNRESET");
  expect(await textOf(urlopen(`${site.url}/ok`, { ...options, timeoutMs: 5000 }))).toBe("ok");
});

test("an abort, or a close, sends CANCEL, and does not end an upload as if it were whole", async () => {
  const site = await serveStreams((stream, headers) => headers[":method"] === "GET" && stream.write("x"));
  (await urlopen(site.url, options)).close();
  const controller = new AbortController();
  const data = new ReadableStream({ start: (source) => source.enqueue(Buffer.from("part")) });
  const upload = rejection(urlopen(site.url, { ...options, data, signal: controller.signal }));
  await vi.waitFor(() => expect(site.streams).toHaveLength(2));
  const ended = once(site.streams[1].resume(), "end").then(
    () => site.streams[1].closed,
    () => true,
  );
  controller.abort();
  await upload;
  await vi.waitFor(() => expect(site.streams.map(({ rstCode }) => rstCode)).toEqual([NGHTTP2_CANCEL, NGHTTP2_CANCEL]));
  expect([await ended, site.connections]).toEqual([true, 1]);
});

test.each([
  ["that packs small", () => ({ x: Array(300).fill("a".repeat(1000)) })],
  ["in many frames", () => ({ x: Array.from({ length: 40 }, () => randomBytes(7500).toString("base64")) })],
])("a head past 256 KiB, %s, is a LimitError", async (_, headers) => {
  const site = await serveStreams((stream) => stream.respond(headers(), { endStream: true }));
  const error = await rejection(urlopen(site.url, options));
  expect(error).toBeInstanceOf(LimitError);
  expect([error.limit, site.streams.length]).toEqual([256 * 1024, 1]);
});

test("a reply that is complete while the server declines the rest of the upload is the answer", async () => {
  const site = await serveStreams((stream) => stream.end("enough", () => stream.close()));
  expect(await textOf(urlopen(site.url, { ...options, data: Buffer.alloc(4 << 20) }))).toBe("enough");
});

test("a reply that ends the whole connection fails its call without waiting for the read timeout", async () => {
  const site = await serveStreams((stream) => stream.respond({ x: "a".repeat(300_000) }, { endStream: true }));
  const error = await rejection(urlopen(site.url, options));
  expect([error instanceof URLError, site.streams.length]).toEqual([true, 1]);
});

test("calls in turn share one connection to a server that takes one stream", async () => {
  const site = await serveStreams((stream) => stream.end("ok"));
  site.server.updateSettings({ maxConcurrentStreams: 1 });
  for (let count = 0; count < 10; count++) expect(await textOf(urlopen(site.url, options))).toBe("ok");
  expect(site.connections).toBe(1);
});

test.each([
  ["covers", NGHTTP2_REFUSED_STREAM, 3, "ERR_HTTP2_SESSION_ERROR", 2],
  ["leaves out", NGHTTP2_ENHANCE_YOUR_CALM, 1, "ok", 3],
])("a POST that a GOAWAY %s is sent again only if it was not taken on", async (_, code, lastId, outcome, sent) => {
  const site = await serveStreams((stream) =>
    stream.id === 3 ? stream.session.goaway(code, lastId) : stream.end("ok"),
  );
  await textOf(urlopen(site.url, options));
  const posted = await textOf(urlopen(site.url, { ...options, method: "POST" })).catch((error) => error.code);
  expect([posted, site.streams.length]).toEqual([outcome, sent]);
});

/** Refuses HTTP/2 requests with `refuse` once their body has come, and echoes the others over HTTP/1.1. */
const serveOnlyHttp1 = (refuse) =>
  serveHttp2((request, response) => (request.stream ? refuse(request.stream) : response.end(request.body)));

test.each([
  ["a reset", (stream) => stream.close(NGHTTP2_HTTP_1_1_REQUIRED), 2],
  ["a GOAWAY", (stream) => stream.session.goaway(NGHTTP2_HTTP_1_1_REQUIRED), 3],
])("after %s that requires HTTP/1.1, requests go again over one such connection", async (_, refuse, connections) => {
  const site = await serveOnlyHttp1(refuse);
  for (const data of ["first", "second"]) {
    const response = await urlopen(site.url, { ...options, method: "PUT", data });
    expect([response.httpVersion, await response.text()]).toEqual(["1.1", data]);
  }
  expect(site.requests).toHaveLength(4);
  expect(site.connections).toBe(connections);
});

test("a stream goes again over HTTP/1.1 if it is small, and else the error names the option to change", async () => {
  const site = await serveOnlyHttp1((stream) => stream.close(NGHTTP2_HTTP_1_1_REQUIRED));
  const post = (text) => textOf(urlopen(site.url, { ...options, data: Readable.from([text]) }));
  expect(await post("small")).toBe("small");
  expect((await rejection(post("x".repeat(100_000)))).message).toContain("try http2: false");
});

/** Three letters, from one piece of memory that it fills again. The last comes only after `pause`. */
async function* letters(pause) {
  const memory = Buffer.alloc(1);
  yield memory.fill("a");
  yield memory.fill("b");
  await pause;
  yield memory.fill("c");
}

test.each([
  ["a generator", letters],
  ["a Node stream", (pause) => Readable.from(["a", "b", pause.then(() => "c")])],
  ["a web stream", (pause) => ReadableStream.from(Readable.from(["a", "b", pause.then(() => "c")]))],
])("%s that is refused twice while it waits for more is sent whole", async (_, open) => {
  let goOn;
  const pause = new Promise((resolve) => {
    goOn = resolve;
  });
  const site = await serveStreams((stream) => {
    if (site.streams.length < 3) return stream.once("data", () => stream.close(NGHTTP2_REFUSED_STREAM));
    goOn();
    stream.toArray().then((chunks) => stream.end(chunks.join("")));
  });
  expect(await textOf(urlopen(site.url, { ...options, data: open(pause) }))).toBe("abc");
});

test("a stream that the server may have acted on is not sent again", async () => {
  const site = await serveStreams((stream) => stream.once("data", () => stream.close(NGHTTP2_CANCEL)));
  const data = Readable.from(["once"]);
  await rejection(new Session({ ...options, retries: 2 }).put(site.url, { data }));
  expect([site.streams.length, data.destroyed]).toEqual([1, true]);
});
