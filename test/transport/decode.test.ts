import { randomBytes } from "node:crypto";
import { setImmediate as nextTick, setTimeout as sleep } from "node:timers/promises";
import zlib from "node:zlib";
import { expect, test } from "vitest";
import { ContentTooShortError, LimitError, Session, urlopen } from "../../src/index.js";
import { rejection, textOf } from "../support/outcomes.js";
import { serve, serveRaw } from "../support/servers.js";

const { Z_SYNC_FLUSH, BROTLI_OPERATION_FLUSH, ZSTD_e_flush } = zlib.constants;
const TEXT = Array.from({ length: 60 }, (_, index) => index ** 3).join(" ");

/** A function that serves a body under this coding, and reads it. */
async function reader(coding) {
  let body;
  const site = await serve((_, response) => response.setHeader("Content-Encoding", coding).end(body));
  return (bytes, options?) => {
    body = bytes;
    return textOf(urlopen(site.url, options));
  };
}

test.each([
  ["gzip", zlib.gzipSync, 8],
  ["deflate", zlib.deflateSync, 4],
])("finished %s data needs no trailer, but one that is there must be right", async (coding, encode, trailerBytes) => {
  const read = await reader(coding);
  for (const text of [TEXT, randomBytes(100_000).toString("hex")]) {
    const packed = encode(text);
    expect(await read(packed)).toBe(text);
    expect(await read(packed.subarray(0, -trailerBytes))).toBe(text);
    expect(await rejection(read(packed.subarray(0, -trailerBytes - 1)))).toBeInstanceOf(ContentTooShortError);
    packed[packed.length - 1] ^= 1;
    expect(await rejection(read(packed))).toMatchObject({ code: "ERR_CONTENT_DECODING" });
  }
});

test.each([
  ["gzip", zlib.gzipSync, Z_SYNC_FLUSH],
  ["deflate", zlib.deflateSync, Z_SYNC_FLUSH],
  ["deflate", zlib.deflateRawSync, Z_SYNC_FLUSH],
  ["br", zlib.brotliCompressSync, BROTLI_OPERATION_FLUSH],
  ...(zlib.zstdCompressSync ? [["zstd", zlib.zstdCompressSync, ZSTD_e_flush]] : []),
])(
  "lenient takes %s that was flushed but never finished, and none that is cut",
  async (coding, encode, finishFlush) => {
    const read = await reader(coding);
    const flushed = encode(TEXT, { finishFlush });
    expect(await read(flushed, { lenient: true })).toBe(TEXT);
    expect(await read(encode(TEXT), { lenient: true })).toBe(TEXT);
    expect(await rejection(read(flushed))).toBeInstanceOf(ContentTooShortError);
    for (let length = 12; length < flushed.length - 10; length += 3) {
      for (const packed of [flushed, encode(TEXT)]) {
        expect(await rejection(read(packed.subarray(0, length), { lenient: true }))).toBeInstanceOf(
          ContentTooShortError,
        );
      }
    }
  },
);

test("a body that is short of its length is an error, whatever its data says", async () => {
  for (const packed of [zlib.gzipSync(TEXT).subarray(0, -8), zlib.gzipSync(TEXT, { finishFlush: Z_SYNC_FLUSH })]) {
    const head = `HTTP/1.1 200 OK\r\nContent-Encoding: gzip\r\nContent-Length: ${packed.length + 8}\r\n\r\n`;
    const site = await serveRaw(head + packed.toString("latin1"));
    expect(await rejection(textOf(urlopen(site.url, { lenient: true })))).toBeInstanceOf(ContentTooShortError);
  }
});

test.each([["aws-chunked,gzip"], ["gzip, aws-chunked"], ["UTF-8, gzip"]])(
  "%s is decoded, or an error",
  async (coding) => {
    const read = await reader(coding);
    expect(await read(zlib.gzipSync(TEXT))).toBe(TEXT);
    expect(await rejection(read("5\r\nhello\r\n0\r\n\r\n"))).toMatchObject({ code: "ERR_CONTENT_DECODING" });
  },
);

test("text in a coding that cannot be undone is an error, unless there is no body or it is wanted as it is", async () => {
  const read = await reader("compress");
  expect((await rejection(read("packed"))).message).toMatch(/encoded with compress.*decompress: false/);
  expect([await read(""), await read("packed", { decompress: false })]).toEqual(["", "packed"]);
});

const UNDECODABLE = ["compress", "gzip, xz", ...(zlib.zstdCompressSync ? [] : ["zstd"])];

test.each(UNDECODABLE)(
  "a body in %s keeps its status and its bytes, and only reading it as text fails",
  async (coding) => {
    const site = await serve((_, response) => response.writeHead(201, { "Content-Encoding": coding }).end("packed"));
    const options = { headers: { "Accept-Encoding": coding } };
    for (const open of [() => urlopen(site.url, options), () => new Session().get(site.url, options)]) {
      const response = await open();
      for (const reading of [(await open()).lines().next(), response.text(), response.json()].map(rejection)) {
        expect(await reading).toMatchObject({ code: "ERR_CONTENT_DECODING" });
      }
      expect([response.status, Buffer.from(await response.bytes()).toString()]).toEqual([201, "packed"]);
      expect(Buffer.from(await (await open()).read(4)).toString()).toBe("pack");
    }
  },
);

test.each([
  ["gzip", zlib.gzipSync],
  ["deflate", zlib.deflateSync],
  ["br", (bytes) => zlib.brotliCompressSync(bytes, { params: { [zlib.constants.BROTLI_PARAM_QUALITY]: 2 } })],
])("a small %s bomb is refused early, or decoded off the event loop", async (coding, encode) => {
  const bomb = encode(Buffer.alloc(16 << 20));
  const site = await serve(({ url }, response) => {
    response.setHeader("Content-Encoding", coding).write(bomb);
    if (url !== "/endless") response.end();
  });
  expect(await rejection(textOf(urlopen(`${site.url}/endless`, { maxBodySize: 1e6 })))).toBeInstanceOf(LimitError);

  const response = await urlopen(site.url);
  await sleep(50);
  let isOver = false;
  const reading = response.bytes().finally(() => {
    isOver = true;
  });
  let ticks = 0;
  for (; !isOver; ticks++) await nextTick();
  expect(await reading).toHaveLength(16 << 20);
  expect(ticks).toBeGreaterThan(16);
});

test("a gzip trailer that tells only the last member's size loses nothing", async () => {
  const read = await reader("gzip");
  const long = "x".repeat(3 << 20);
  expect(await read(Buffer.concat([zlib.gzipSync(TEXT), zlib.gzipSync("end")]))).toBe(`${TEXT}end`);
  expect(await read(Buffer.concat([zlib.gzipSync(long), zlib.gzipSync("end")]))).toHaveLength(long.length + 3);
});
