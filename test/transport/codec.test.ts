import { createServer } from "node:http";
import { describe, expect, test } from "vitest";
import { urlopen } from "../../src/index.js";
import { ReplyParser } from "../../src/transport/http1/reply-parser.js";
import { compareWithLlhttp } from "../differential/compare.mjs";
import { readWithCodec } from "../differential/readers.mjs";
import { anyReply, inPackets, wellFormedReply } from "../differential/replies.mjs";
import { seededRandom } from "../faults/saboteur.mjs";
import { latin1 } from "../support/outcomes.js";
import { start } from "../support/servers.js";

const OK = "HTTP/1.1 200 OK\r\n";
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;
const HELLO = "Content-Length: 5\r\n\r\nhello";
const CHUNKS = "5\r\nhello\r\n0\r\n\r\n";
const LIMIT = 256 * 1024;

const bytes = (text) => Buffer.from(text, "latin1");
const read = (text, method = "GET", lenient = null) => readWithCodec(ReplyParser, method, [bytes(text)], lenient);
const byteByByte = (text) => Array.from(bytes(text), (byte) => Buffer.of(byte));
const seeds = (count) => Array.from({ length: count }, (_, index) => seededRandom(index + 1));

describe("for generated replies", () => {
  test("a well-formed one is read as it was made, also strictly", () => {
    for (const random of seeds(500)) {
      const { method, text, status, body } = wellFormedReply(random);
      const outcome = read(text, method, false);
      expect([outcome.complete, outcome.status, outcome.body], JSON.stringify(text)).toEqual([true, status, body]);
    }
  });

  test("the result does not depend on where packets divide", () => {
    for (const random of seeds(1000)) {
      const { method, text } = anyReply(random);
      const lenient = [null, null, true, false][random(4)];
      const whole = JSON.stringify(read(text, method, lenient));
      for (const packets of [inPackets(random, text), byteByByte(text)]) {
        expect(JSON.stringify(readWithCodec(ReplyParser, method, packets, lenient)), JSON.stringify(text)).toBe(whole);
      }
    }
  });

  test("one that is cut anywhere is no success, unless only the close ends it", () => {
    for (const random of seeds(150)) {
      const { method, text, body, endsAtClose } = wellFormedReply(random);
      const cuts = Array.from({ length: text.length - (endsAtClose ? body.length : 0) }, (_, at) => text.slice(0, at));
      expect(cuts.filter((cut) => read(cut, method).complete)).toEqual([]);
    }
  });

  test("we agree with llhttp", async () => {
    const { kinds, faults } = await compareWithLlhttp(ReplyParser, 2000);
    expect(faults).toEqual([]);
    for (const kind of ["read alike", "refused by both", "read by us alone, and not reused"]) {
      expect(kinds[kind]).toBeGreaterThan(300);
    }
  });
});

test("a packet's chunks go on as one piece, however many they are", () => {
  const pieces = [];
  const parser = new ReplyParser("GET", null, { onHead() {}, onBody: (piece) => pieces.push(piece.toString()) });
  const chunks = "1\r\na\r\nA;b=c\r\n0123456789\r\n2\r\n\r\n\r\n".repeat(1000);
  expect([parser.read(bytes(CHUNKED + chunks)), parser.read(bytes(`${chunks}0\r\n\r\n`))]).toEqual([false, true]);
  expect(pieces).toEqual(Array(2).fill("a0123456789\r\n".repeat(1000)));
});

test("Node's server reads back the requests that we write", async () => {
  const site = await start(
    createServer(async (request, response) => {
      const body = latin1(Buffer.concat(await request.toArray()));
      response.end(JSON.stringify([request.method, request.url, request.rawHeaders.slice(2, 6), body]));
    }),
  );
  for (const random of seeds(100)) {
    const text = (most, from, span) =>
      String.fromCharCode(...Array.from({ length: random(most) }, () => from + random(span)));
    const method = ["GET", "POST", "PUT", "DELETE", "PROPFIND"][random(5)];
    const path = `/${text(9, 97, 26)}?${text(9, 48, 10)}=`;
    const fields = [`X-${text(6, 65, 26)}`, `<${text(20, 32, 95)}>`, `y-${text(6, 97, 26)}`, text(20, 128, 128)];
    const pieces = Array.from({ length: random(4) }, () => [text(300, 0, 256), "", "\r\n0\r\n\r\n"][random(3)]).map(
      bytes,
    );
    const data = [pieces, pieces.values(), Buffer.concat(pieces), new Blob(pieces)][random(4)];
    const response = await urlopen(site.url + path, { method, data, headers: [fields.slice(0, 2), fields.slice(2)] });
    expect(await response.json()).toEqual([method, path, fields, latin1(Buffer.concat(pieces))]);
  }
  expect(site.connections).toBe(1);
});

test.each([
  ["bare line feeds", "HTTP/1.1 200 OK\nContent-Length: 5\n\nhello"],
  ["CR CR LF", "HTTP/1.1 200 OK\r\r\nContent-Length: 5\r\r\n\r\r\nhello"],
  ["a lower-case status line", `http/1.1  200OK\r\n${HELLO}`],
  ["a folded length", `${OK}Content-Length:\r\n 5\r\n\r\nhello`],
  ["a length hidden behind a CR", `${OK}X: a\rContent-Length: 1\r\n${HELLO}`],
  ["a list of equal lengths", `${OK}Content-Length: 5, 05\r\n\r\nhello`],
  ["a length beside another coding", `${OK}Transfer-Encoding: identity\r\n${HELLO}`],
  ["a padded chunk size", `${CHUNKED} 5   \r\nhello\r\n0\r\n\r\n`],
  ["a trailer that is no field", `${CHUNKED}5\r\nhello\r\n0\r\njunk\r\n\r\n`],
])("a reply with %s is read, but not strictly, and ends its connection", (_, text) => {
  expect(read(text)).toMatchObject({ complete: true, body: "hello", reusable: false });
  expect(read(text, "GET", false)).toMatchObject({ complete: false, error: expect.stringContaining("lenient: false") });
});

test.each([
  ["a blank line first", `\r\n${OK}${HELLO}`],
  ["a tab after chunked", `${OK}Transfer-Encoding: chunked\t\r\n\r\n${CHUNKS}`],
  ["identity after chunked", `${OK}Transfer-Encoding: chunked, identity\r\n\r\n${CHUNKS}`],
  ["chunked twice", `${OK}Transfer-Encoding: chunked\r\nTransfer-Encoding: chunked\r\n\r\n${CHUNKS}`],
  ["chunks in HTTP/1.0", `HTTP/1.0 200 OK\r\nConnection: keep-alive\r\nTransfer-Encoding: chunked\r\n\r\n${CHUNKS}`],
  ["HTTP/1.0", `HTTP/1.0 200 OK\r\n${HELLO}`],
  ["Connection: close", `${OK}Connection: TE, Close\r\n${HELLO}`],
  ["a byte left over", `${OK}${HELLO}\n`],
])("a reply with %s is read even strictly, and ends its connection", (_, text) => {
  expect(read(text, "GET", false)).toMatchObject({ complete: true, body: "hello", reusable: false });
});

test.each([
  ["GET", `${OK}X:\ta\r\n${HELLO}`, true],
  ["GET", `HTTP/1.0 200 OK\r\nConnection: Keep-Alive\r\n${HELLO}`, true],
  ["GET", `HTTP/1.1 103\r\n\r\n${CHUNKED}5;a="b"\r\nhello\r\n0\r\nSum: 1\r\n\r\n`, true],
  ["GET", "HTTP/1.1 304\r\n\r\n", true],
  ["GET", "HTTP/1.1 204\r\nContent-Length: 0\r\n\r\n", true],
  ["GET", "HTTP/1.1 204\r\nContent-Length: 5\r\n\r\n", false],
  ["GET", "HTTP/1.1 101\r\nUpgrade: other\r\n\r\n", false],
  ["HEAD", `${OK}Content-Length: 0\r\n\r\n`, true],
  ["HEAD", `${OK}Content-Length: 5\r\n\r\n`, true],
  ["HEAD", `${OK}Transfer-Encoding: chunked\r\n\r\n`, true],
  ["HEAD", `${OK}\r\n`, true],
  ["HEAD", `${OK}Content-Length: five\r\n\r\n`, false],
  ["HEAD", `${OK}Content-Length: 5\r\nTransfer-Encoding: chunked\r\n\r\n`, false],
])("after %s and %j, reuse is %s", (method, text, reusable) => {
  expect(read(text, method)).toMatchObject({ complete: true, reusable });
});

test.each([
  [`${OK}Transfer-Encoding: chunked, gzip\r\n\r\n${CHUNKS}`, /does not end in one plain "chunked"/],
  [`${OK}Transfer-Encoding: chunked, gzip, chunked\r\n\r\n${CHUNKS}`, /does not end in/],
  [`${OK}Transfer-Encoding: "chunked"\r\n\r\n${CHUNKS}`, /does not end in/],
  [`${OK}Content-Length:\r\n\r\n`, /not a length/],
  [`${CHUNKED}0x5\r\nhello`, /not a number/],
  [`${CHUNKED}${"f".repeat(16)}\r\nhello`, /too large/],
  [`${CHUNKED}5;a\rb\r\nhello`, /stray CR/],
  [`${CHUNKED}2\r\nhel`, /longer than/],
  ["HTTP/1.1 2000 OK\r\n", /status line/],
])("%j is refused", (text, message) => {
  expect(read(text).error).toMatch(message);
});

test("only lenient: true lets a close stand for the blank line after the last chunk", () => {
  const isWhole = (rest, lenient) => read(`${CHUNKED}5\r\nhello\r\n${rest}`, "GET", lenient).complete;
  expect([isWhole("0\r\n", true), isWhole("0\r\n", null), isWhole("0", true)]).toEqual([true, false, false]);
});

test("a look-up finds whole names only", () => {
  const text = `HTTP/1.1 200 x: 0\r\nAx: 1\r\nX: 2\r\nB: x: 3\r\nX-Y: 4\r\nx:5 \r\n\r\n`;
  expect(read(text).lookups).toEqual([null, null, "2, 5"]);
});

describe.each([
  ["a head", OK, "a: b\r\n", /head is larger/],
  ["a folded field", `${OK}a: b\r\n`, " c\r\n", /head is larger/],
  ["a status line", "HTTP/1.1 200", " ", /head is larger/],
  ["blank lines", "", "\n", /head is larger/],
  ["a run of 1xx", "", "HTTP/1.1 100\r\n\r\n", /head is larger/],
  ["a chunk's size line", CHUNKED, "0", /does not end/],
  ["a chunk's end", `${CHUNKED}1\r\na`, "\r", /does not end/],
  ["trailers", `${CHUNKED}0\r\n`, "a: b\r\n", /trailers are larger/],
])("%s", (_, opening, unit, message) => {
  // In quadratic time, a quarter of a million packets would outlast the test's timeout.
  test("that never ends is refused, however it is divided", () => {
    const filler = byteByByte(unit);
    const packets = [bytes(opening), ...Array.from({ length: LIMIT + 20 }, (_, index) => filler[index % unit.length])];
    expect(readWithCodec(ReplyParser, "GET", packets).error).toMatch(message);
    expect(read(opening + unit.repeat(LIMIT / unit.length + 20)).error).toMatch(message);
  });
});

test.each([
  ["spaces in a status line", `HTTP/1.1${" ".repeat(LIMIT - 99)}x\r\n`, /status line/],
  ["spaces after a chunk's size", `${CHUNKED}1${" ".repeat(LIMIT - 99)}x\r\n`, /not a number/],
  ["extensions", `${CHUNKED}1${";a=b".repeat(LIMIT / 4 - 99)}\r;\r\n`, /stray CR/],
])("a long run of %s does not make a pattern backtrack", (_, text, message) => {
  expect(read(text).error).toMatch(message);
});
