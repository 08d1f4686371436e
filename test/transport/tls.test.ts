import { X509Certificate } from "node:crypto";
import { writeFileSync } from "node:fs";
import http2 from "node:http2";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import tls, { createSecureContext } from "node:tls";
import { describe, expect, test, vi } from "vitest";
import { buildOpener, ContentTooShortError, HTTPSHandler, URLError, urlopen, ValueError } from "../../src/index.js";
import { authority, createAuthority } from "../support/certificates.mjs";
import { lookup } from "../support/listen.mjs";
import { rejection, textOf } from "../support/outcomes.js";
import { runScript } from "../support/run-script.js";
import { scratchFile } from "../support/scratch.js";
import { routes, serve, serveHttp2, serveTls } from "../support/servers.js";

const { ca } = authority;

test.each([
  ["cafile", () => ({ cafile: scratchFile("ca.pem", ca) })],
  [
    "a cafile saved as UTF-16",
    () => ({ cafile: scratchFile("ca.pem", Buffer.from(`\ufeff${ca.replaceAll("\n", "\r\n")}`, "utf16le")) }),
  ],
  ["a cafile in DER", () => ({ cafile: scratchFile("ca.cer", new X509Certificate(ca).raw) })],
  ["capath", () => ({ capath: dirname(scratchFile("1a2b3c4d.0", ca)) })],
  [
    "cafile with capath",
    () => ({ cafile: scratchFile("a.pem", createAuthority().ca), capath: dirname(scratchFile("b.crt", ca)) }),
  ],
  ["context options", () => ({ context: { ca } })],
  ["a SecureContext", () => ({ context: createSecureContext({ ca }) })],
  ["rejectUnauthorized: false", () => ({ context: { rejectUnauthorized: false } })],
])("%s holds for its own call only", async (_, options) => {
  const site = await serveTls();
  expect(await textOf(urlopen(site.url, options()))).toBe("ok");
  const error = await rejection(urlopen(site.url));
  expect(error).toBeInstanceOf(URLError);
  expect(error.message).toMatch(/^cannot verify the certificate of .*\(https:.*\)$/);
});

test("equal options share a connection, and a changed CA file is read again", async () => {
  const site = await serveTls();
  for (let count = 0; count < 3; count++) await urlopen(site.url, { context: { ca: [Buffer.from(ca)] } });
  expect(site.connections).toBe(1);
  const cafile = scratchFile("ca.pem", ca);
  await urlopen(site.url, { cafile });
  writeFileSync(cafile, `\n${createAuthority().ca}`);
  await expect(urlopen(site.url, { cafile })).rejects.toThrow(/cannot verify/);
});

test("the name is checked every time, and sent as SNI", async () => {
  const site = await serveTls((request, response) =>
    response.setHeader("Connection", "close").end(request.socket.servername),
  );
  const opener = buildOpener(new HTTPSHandler({ context: { ca }, lookup }));
  expect(await textOf(opener.open(`https://site.test:${site.port}/`))).toBe("site.test");
  for (let count = 0; count < 2; count++) {
    expect(await rejection(opener.open(`https://wrong.test:${site.port}/`))).toMatchObject({
      code: "ERR_TLS_CERT_ALTNAME_INVALID",
    });
  }
});

test("an expired certificate, and a server without TLS, are named", async () => {
  const expired = await serveTls(undefined, authority.issue(["127.0.0.1"], { days: -1 }));
  expect(await rejection(urlopen(expired.url, { context: { ca } }))).toMatchObject({ code: "CERT_HAS_EXPIRED" });
  await expect(urlopen((await serve()).url.replace("http", "https"))).rejects.toThrow(/plain text, so try http:\/\//);
});

test("a call's client certificate is laid over the handler's authorities", async () => {
  const site = await serveTls((request, response) => response.end(request.socket.getPeerCertificate().subject.CN), {
    requestCert: true,
    ca,
  });
  const opener = buildOpener(new HTTPSHandler({ context: { ca } }));
  expect(await textOf(opener.open(site.url, { context: authority.issue(["client"]) }))).toBe("client");
  expect(await rejection(opener.open(site.url))).toBeInstanceOf(URLError);
});

test.each([
  [() => ({ cafile: "/nonexistent/ca.pem" }), /^cafile: .*no such file/],
  [() => ({ cafile: scratchFile("ca.pem", "junk") }), /^cafile: .*holds no certificate/],
  [() => ({ cafile: ca }), /path of a file, not its content/],
  [() => ({ cafile: scratchFile("ca.pem", ca), context: createSecureContext() }), /ready SecureContext/],
  [() => ({ context: { cert: ca, key: "junk" } }), /TLS options/],
])("unusable TLS options are refused before connecting: %#", async (options, message) => {
  const site = await serveTls();
  const error = await rejection(urlopen(site.url, options()));
  expect([error.constructor, error.message, site.connections]).toEqual([ValueError, expect.stringMatching(message), 0]);
});

describe("HTTP/2", () => {
  const options = { http2: true, context: { ca } };
  const version = (request, response) => response.end(request.httpVersion);

  test("is opt-in, shares one connection, and falls back", async () => {
    const site = await serveHttp2(version);
    const versions = await Promise.all(Array.from({ length: 20 }, () => textOf(urlopen(site.url, options))));
    expect([new Set(versions), site.connections]).toEqual([new Set(["2.0"]), 1]);
    expect(await textOf(urlopen(site.url, { context: { ca } }))).toBe("1.1");
    expect(await textOf(urlopen((await serveTls(version)).url, options))).toBe("1.1");
  });

  test("gives the standard reason, repeated headers and large bodies", async () => {
    const site = await serveHttp2(routes({ "/": [201, { "set-cookie": ["a=1", "b=2"] }, Buffer.alloc(5 << 20)] }));
    const [unread, response] = [await urlopen(site.url, options), await urlopen(site.url, options)];
    expect([response.reason, response.cookies, (await response.bytes()).length]).toEqual([
      "Created",
      { a: "1", b: "2" },
      5 << 20,
    ]);
    expect(await unread.bytes()).toHaveLength(5 << 20);
  });

  test.each([
    ["reset with no error code", (stream) => stream.destroy()],
    ["reset with an error", (stream) => stream.destroy(new Error("broke"))],
    ["cut off with its connection", (_, site) => site.sockets.forEach((socket) => void socket.destroy())],
  ])("a stream %s is not a success", async (_, breakOff) => {
    let stream;
    const site = await serveHttp2((request, response) => {
      stream = request.stream;
      response.write("part");
    });
    const response = await urlopen(site.url, options);
    await response.read(4);
    breakOff(stream, site);
    expect(await rejection(response.read())).toBeInstanceOf(ContentTooShortError);
  });

  test("a graceful GOAWAY lets streams finish, and a refused stream is sent again", async () => {
    const site = await serveHttp2(async (request, response) => {
      if (site.requests.length === 1) return request.stream.close(http2.constants.NGHTTP2_REFUSED_STREAM);
      request.stream.session.close();
      response.end(await sleep(30, "ok"));
    });
    for (let count = 0; count < 2; count++)
      expect(await textOf(urlopen(site.url, { ...options, data: "x" }))).toBe("ok");
  });

  test("a timeout leaves the other streams alone, and close ends the connection", async () => {
    const site = await serveHttp2(async (_, response) => response.end(await sleep(300, "ok")));
    const opener = buildOpener();
    const [patient, hasty] = [
      textOf(opener.open(site.url, options)),
      rejection(opener.open(site.url, { ...options, timeoutMs: { read: 50 } })),
    ];
    expect([(await hasty).phase, await patient, site.connections]).toEqual(["read", "ok", 1]);
    opener.close();
    await vi.waitFor(() => expect(site.sockets.size).toBe(0));
  });

  test.each([
    [7, 2, 4],
    [100, 20, 5],
    [15, 1, 15],
  ])("%i calls at once, to a server that takes %i streams, make %i connections", async (calls, streams, wanted) => {
    const site = await serveHttp2((_, response) => response.write("x"));
    site.server.updateSettings({ maxConcurrentStreams: streams });
    const responses = await Promise.all(Array.from({ length: calls }, () => urlopen(site.url, options)));
    for (const response of responses) response.close();
    expect(site.connections).toBe(wanted);
  });

  test("a connection that has timed out is not given more calls", async () => {
    const silent = await serveHttp2(() => {});
    for (let count = 0; count < 2; count++)
      await rejection(urlopen(silent.url, { ...options, timeoutMs: { read: 50 } }));
    expect(silent.connections).toBe(2);
  });

  test("an unread body does not keep the process alive", async () => {
    const site = await serveHttp2((_, response) => response.write("x"));
    const code = `console.log((await urllib.urlopen("${site.url}", ${JSON.stringify(options)})).status)`;
    expect(await runScript(code)).toEqual({ status: 0, stdout: "200\n", stderr: "" });
  });
});

test("a check of the server's identity sees its chain, whether it is the call's or replaces Node's", async () => {
  const site = await serveTls();
  const issuers = [];
  const checkServerIdentity = (_host, peer) => void issuers.push(peer.issuerCertificate.fingerprint256);
  await buildOpener().open(site.url, { context: { ca, checkServerIdentity } });
  const replaced = vi.spyOn(tls, "checkServerIdentity").mockImplementation(checkServerIdentity);
  await buildOpener()
    .open(site.url, { context: { ca } })
    .finally(() => replaced.mockRestore());
  expect(issuers).toEqual(Array(2).fill(new X509Certificate(ca).fingerprint256));
});
