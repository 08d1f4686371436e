import { randomBytes } from "node:crypto";
import { setTimeout as sleep } from "node:timers/promises";
import zlib from "node:zlib";
import { describe, expect, test } from "vitest";
import { ContentTooShortError, LimitError, URLError, urlopen } from "../../src/index.js";
import { latin1, rejection, textOf } from "../support/outcomes.js";
import { serve, serveRaw } from "../support/servers.js";

const OK = "HTTP/1.1 200 OK\r\n";
const HELLO = "Content-Length: 5\r\n\r\nhello";
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n`;

const TOLERATED = [
  ["bare line feeds", "HTTP/1.1 200 OK\nX-A: b\nContent-Length: 5\n\nhello", "b"],
  ["a folded header", `${OK}X-A: b\r\n  c\r\n${HELLO}`, "b c"],
  ["a control byte in a value", `${OK}X-A: b\x01c\r\n${HELLO}`, "b\x01c"],
  ["a space before the colon", `${OK}X-A : b\r\n${HELLO}`, "b"],
  ["a bad line after the length", `${OK}Content-Length: 5\r\nX-A : b\r\n\r\nhello`, "b"],
  ["a line with no colon", `${OK}junk\r\nX-A: b\r\n${HELLO}`, "b"],
  ["an empty value", `${OK}X-A:\r\n${HELLO}`, ""],
  ["the same length twice", `${OK}Content-Length: 5\r\n${HELLO}`, null],
  ["chunks with a length", `${CHUNKED}Content-Length: 99\r\n\r\n5\r\nhello\r\n0\r\n\r\n`, null],
  ["spaces after a chunk size", `${CHUNKED}\r\n5  \r\nhello\r\n0\r\n\r\n`, null],
  ["chunk extensions and trailers", `${CHUNKED}\r\n2;a=b\r\nhe\r\n003\r\nllo\r\n0\r\nT: 1\r\n\r\n`, null],
  ["an unasked 100", `HTTP/1.1 100 Continue\r\n\r\n${OK}${HELLO}`, null],
  ["a 103", `HTTP/1.1 103 Early Hints\r\nX-A: early\r\n\r\n${OK}${HELLO}`, null],
  ["HTTP/1.0 ended by close", "HTTP/1.0 200 OK\r\n\r\nhello", null],
  ["no reason phrase", `HTTP/1.1 200\r\n${HELLO}`, null],
  ["a blank line first", `\r\n${OK}${HELLO}`, null],
  ["22 KB of headers", `${OK}X-A: ${"a".repeat(22_000)}\r\n${HELLO}`, "a".repeat(22_000)],
  ["bytes past the length", `${OK}${HELLO}\r\nextra`, null],
];

describe.each([[undefined], [true]])("with lenient: %s", (lenient) => {
  test.each(TOLERATED)("reads a reply with %s", async (_, reply, header) => {
    const response = await urlopen((await serveRaw(reply)).url, { lenient });
    expect([await response.text(), response.headers.get("x-a")]).toEqual(["hello", header]);
  });

  test.each([
    ["a length", `${OK}Content-Length: 100\r\n\r\n${"x".repeat(40)}`, 100, 40],
    ["a length and Connection: close", `${OK}Connection: close\r\nContent-Length: 100\r\n\r\nxx`, 100, 2],
    ["an absurd length", `${OK}Content-Length: 9007199254740991\r\n\r\nxx`, 2 ** 53 - 1, 2],
    ["chunks", `${CHUNKED}\r\n5\r\nhello\r\n`, null, 5],
    ["chunks and Connection: close", `${CHUNKED}Connection: close\r\n\r\n5\r\nhel`, null, 3],
  ])("a body with %s that is cut short is an error", async (_, reply, expected, received) => {
    const error = await rejection(textOf(urlopen((await serveRaw(reply)).url, { lenient })));
    expect(error).toBeInstanceOf(ContentTooShortError);
    expect(error).toMatchObject({ expected, received });
  });

  test("a reset is not the end of a body that has no length", async () => {
    let peer;
    const site = await serveRaw((socket) => {
      peer = socket;
      socket.write("HTTP/1.0 200 OK\r\n\r\nhel");
    });
    const response = await urlopen(site.url, { lenient });
    peer.resetAndDestroy();
    expect(await rejection(response.text())).toBeInstanceOf(ContentTooShortError);
  });

  test.each([
    ["conflicting lengths", `${OK}Content-Length: 4\r\n${HELLO}`, /conflicting Content-Length/],
    [
      "a length past 2^53",
      `${OK}Content-Length: 9223372036854775807\r\n\r\nabc`,
      /not a length|broke off after 3 bytes/,
    ],
    ["a negative length", `${OK}Content-Length: -5\r\n\r\nhello`, /not a length/],
    ["a chunk size that is no number", `${CHUNKED}\r\n2\r\nhe\r\nzz\r\nllo\r\n0\r\n\r\n`, /not a number/],
    ["a chunk longer than its size", `${CHUNKED}\r\n2\r\nhello\r\n0\r\n\r\n`, /longer than/],
    ["another protocol", "SSH-2.0-OpenSSH", /status line/],
    ["half a head", `${OK}Content-Le`, /no reply: connection closed/],
    ["nothing", "", /no reply: connection closed/],
  ])("%s is an error", async (_, reply, message) => {
    const error = await rejection(textOf(urlopen((await serveRaw(reply)).url, { lenient })));
    expect(error).toBeInstanceOf(URLError);
    expect(error.message).toMatch(message);
  });

  test.each([
    ["HEAD", "200 OK"],
    ["GET", "204 No Content"],
    ["GET", "304 Not Modified"],
  ])("%s with %s has no body, whatever its length says", async (method, status) => {
    const site = await serveRaw((socket) =>
      socket.write(`HTTP/1.1 ${status}\r\nContent-Encoding: gzip\r\nContent-Length: 5\r\n\r\n`),
    );
    expect(await textOf(urlopen(site.url, { method, lenient }).catch((error) => error))).toBe("");
  });

  test("a head past 256 KiB is a LimitError, and one below it is read", async () => {
    const withHead = async (size) =>
      urlopen((await serveRaw(`${OK}X: ${"a".repeat(size)}\r\n${HELLO}`)).url, { lenient });
    expect(await textOf(withHead(250 * 1024))).toBe("hello");
    const error = await rejection(withHead(257 * 1024));
    expect(error).toBeInstanceOf(LimitError);
    expect(error.limit).toBe(256 * 1024);
  });
});

test("a body whose last bytes fill the buffer is whole, though the server has closed meanwhile", async () => {
  const readLate = async (size) => {
    const site = await serveRaw(`${OK}Content-Length: ${size}\r\n\r\n${"x".repeat(size)}`);
    const response = await urlopen(site.url);
    await sleep(30);
    expect(await response.bytes()).toHaveLength(size);
  };
  await Promise.all(Array.from({ length: 17 }, (_, step) => readLate(262_000 + step * 4000)));
});

test("an unasked 100 to a POST is passed over, and the POST is sent once", async () => {
  const site = await serveRaw(`HTTP/1.1 100 Continue\r\n\r\n${OK}${HELLO}`);
  expect([await textOf(urlopen(site.url, { data: "" })), site.heads.length]).toEqual(["hello", 1]);
});

test("an odd reply that comes byte by byte is read", async () => {
  const site = await serveRaw(async (socket) => {
    for (const char of `${CHUNKED}X-A : b\n\r\n2\r\nhe\r\n3\nllo\n0\r\n\r\n`) await sleep(1, socket.write(char));
  });
  expect(await textOf(urlopen(site.url, { lenient: true }))).toBe("hello");
});

test("an odd reply is read at the first try for every method, unless lenient is false", async () => {
  const site = await serveRaw("HTTP/1.1 200 OK\nContent-Length: 5\n\nhello");
  expect([await textOf(urlopen(site.url, { data: "x" })), await textOf(urlopen(site.url))]).toEqual(["hello", "hello"]);
  expect(await rejection(urlopen(site.url, { lenient: false }))).toMatchObject({
    code: "ERR_BAD_REPLY",
    reason: "malformed reply: a line does not end in CR LF, which lenient: false refuses",
  });
  expect(site.heads).toHaveLength(3);
});

describe("content encodings", () => {
  const small = Buffer.from("hello ".repeat(50));
  const large = Buffer.concat([randomBytes(300_000), Buffer.alloc(3_000_000, "a")]);
  const brotli = (body) => zlib.brotliCompressSync(body, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 1 } });
  const CODINGS = [
    ["gzip", zlib.gzipSync],
    ["X-GZIP", zlib.gzipSync],
    ["deflate", zlib.deflateSync],
    ["deflate", zlib.deflateRawSync],
    ["br", brotli],
    ["gzip, identity, br", (body) => brotli(zlib.gzipSync(body))],
    ...(zlib.zstdCompressSync ? [["zstd", zlib.zstdCompressSync]] : []),
  ];
  const encoded = async (coding, body, options?) =>
    urlopen((await serve((_, response) => response.setHeader("Content-Encoding", coding).end(body))).url, options);

  test.each(CODINGS)("%s is decoded, and is an error when cut short", async (coding, encode) => {
    for (const body of [small, large, Buffer.alloc(0)]) {
      expect(Buffer.compare(await (await encoded(coding, encode(body))).bytes(), body)).toBe(0);
    }
    expect(await rejection(textOf(encoded(coding, encode(large).subarray(0, 100_000))))).toBeInstanceOf(
      ContentTooShortError,
    );
    expect(await rejection(textOf(encoded(coding, encode(small).subarray(0, -3))))).toBeInstanceOf(
      ContentTooShortError,
    );
    expect(await textOf(encoded(coding, ""))).toBe("");
  });

  test.each(CODINGS)("%s is decoded when its first byte comes alone", async (coding, encode) => {
    const site = await serve(async (_, response) => {
      response.setHeader("Content-Encoding", coding).write(encode(small).subarray(0, 1));
      await sleep(10);
      response.end(encode(small).subarray(1));
    });
    expect(await textOf(urlopen(site.url))).toBe(small.toString());
  });

  test.each([["\n"], ["\0\0"], ["<!-- cached -->"]])(
    "gzip members are joined, and %j after them is passed over",
    async (junk) => {
      const named = Buffer.concat([
        Buffer.from("\x1f\x8b\x08\x1c\0\0\0\0\0\0\x01\0xname\0note\0", "latin1"),
        zlib.gzipSync("b").subarray(10),
      ]);
      expect(await textOf(encoded("gzip", Buffer.concat([zlib.gzipSync("a"), named, Buffer.from(junk)])))).toBe("ab");
    },
  );

  test.runIf(zlib.zstdCompressSync)("zstd frames are joined", async () => {
    const skippable = Buffer.from("502a4d180100000078", "hex");
    expect(
      await textOf(encoded("zstd", Buffer.concat([zlib.zstdCompressSync("a"), skippable, zlib.zstdCompressSync("b")]))),
    ).toBe("ab");
  });

  test("gzip as a transfer coding is decoded", async () => {
    const packed = zlib.gzipSync("a");
    const reply = `${OK}Transfer-Encoding: gzip, chunked\r\n\r\n${packed.length.toString(16)}\r\n${latin1(packed)}\r\n0\r\n\r\n`;
    expect(await textOf(urlopen((await serveRaw(reply)).url))).toBe("a");
  });

  test("decoding that yields nothing for a long time is under the deadline", async () => {
    const emptyMembers = zlib.gzipSync(Buffer.concat(Array(1_000_000).fill(zlib.gzipSync(""))));
    const reading = textOf(encoded("gzip, gzip", emptyMembers, { timeoutMs: { total: 300 } }));
    expect(await rejection(reading)).toMatchObject({ phase: "total" });
  });

  test("offers exactly what it can decode", async () => {
    const site = await serve();
    await urlopen(site.url);
    await urlopen(site.url, { headers: { Range: "bytes=1-" } });
    const offered = site.requests.map(({ headers }) => headers["accept-encoding"]);
    expect(offered).toEqual([zlib.zstdCompressSync ? "gzip, deflate, br, zstd" : "gzip, deflate, br", "identity"]);
  });

  test("damaged data, and endless stacks of codings, are errors", async () => {
    const damaged = zlib.gzipSync(small);
    damaged[damaged.length - 6] ^= 1;
    expect(await rejection(textOf(encoded("gzip", damaged)))).toMatchObject({ code: "ERR_CONTENT_DECODING" });
    await expect(encoded("gzip,".repeat(6), "x")).rejects.toThrow(/more than 5 content encodings/);
  });

  test("an unknown coding, or decompress: false, leaves the body as it is", async () => {
    expect(await textOf(encoded("UTF-8", "plain"))).toBe("plain");
    const response = await encoded("gzip", zlib.gzipSync("x"), { decompress: false });
    expect(latin1(await response.read(2))).toBe("\x1f\x8b");
  });

  test("maxBodySize counts decoded bytes, in memory and as a stream", async () => {
    const body = zlib.gzipSync(Buffer.alloc(1000));
    expect(await (await encoded("gzip", body, { maxBodySize: 1000 })).bytes()).toHaveLength(1000);
    for (const read of [(response) => response.text(), (response) => response[Symbol.asyncIterator]().next()]) {
      const error = await rejection(encoded("gzip", body, { maxBodySize: 999 }).then(read));
      expect(error).toMatchObject({ name: "LimitError", limit: 999, message: expect.stringContaining("maxBodySize") });
    }
  });
});

test.each([["1\r\nx\r\n"], ["1;a=b\r\nx\r\n"], ["1\nx\n"]])(
  "a flood of chunks like %j lets the event loop run",
  async (chunk) => {
    const site = await serveRaw(
      `HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n${chunk.repeat(600_000)}0\r\n\r\n`,
    );
    const response = await urlopen(site.url);
    const text = response.text();
    let mostInARow = 0;
    for (let seen = response.receivedBytes; seen < 600_000; seen = response.receivedBytes) {
      await new Promise(setImmediate);
      mostInARow = Math.max(mostInARow, response.receivedBytes - seen);
    }
    expect(await text).toBe("x".repeat(600_000));
    expect(mostInARow * chunk.length).toBeLessThan(600_000);
  },
);
