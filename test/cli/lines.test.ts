import fc from "fast-check";
import { expect, test } from "vitest";
import { readable, readLines } from "../../src/cli/io/lines.js";

const utf16 = (text) => Buffer.from(text, "utf16le");
const utf32 = (text) => Buffer.from(Uint32Array.from([...text], (char) => char.codePointAt(0)).buffer);
const ENCODERS = {
  "UTF-8": (text) => Buffer.from(text),
  "UTF-16LE": utf16,
  "UTF-16BE": (text) => utf16(text).swap16(),
  "UTF-32LE": utf32,
  "UTF-32BE": (text) => utf32(text).swap32(),
};

async function linesOf(chunks) {
  const lines = [];
  for await (const batch of readLines(chunks)) lines.push(...batch);
  return lines.map((line) => {
    try {
      return line instanceof Error ? { error: line.message } : readable(line);
    } catch (error) {
      return { error: error.message };
    }
  });
}

function* cut(bytes, sizes) {
  for (let at = 0, turn = 0; at < bytes.length; turn++) {
    const size = sizes[turn % sizes.length];
    yield bytes.subarray(at, at + size);
    at += size;
  }
}

test.each(Object.keys(ENCODERS))("%s gives the same lines with any mark, line ends and chunks", async (encoding) => {
  const lines = ["https://site.test/a", "", "/café/雪/😀", " x ", "\u0a0d\u0d0a", "last"];
  const sizes = fc.array(fc.integer({ min: 1, max: 9 }), { minLength: 1 });
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom("", "\ufeff"),
      fc.constantFrom("\n", "\r\n", "\r"),
      fc.boolean(),
      sizes,
      async (mark, end, isEnded, chunkSizes) => {
        const bytes = ENCODERS[encoding](mark + lines.join(end) + (isEnded ? end : ""));
        expect(await linesOf(cut(bytes, chunkSizes))).toEqual(lines);
      },
    ),
    { seed: 1, numRuns: 200 },
  );
});

test.each([
  ["nothing", Buffer.alloc(0), []],
  ["only a mark", Buffer.from("\ufeff"), [""]],
  ["joined files", Buffer.from("\ufeffa\n\ufeffb\n\x1a"), ["a", "b", ""]],
  ["a real U+FFFD", Buffer.from("\ufffd"), ["\ufffd"]],
  ["Latin-1", Buffer.from("a\ncaf\xe9\nb", "latin1"), ["a", { error: expect.stringContaining("not UTF-8") }, "b"]],
  ["half a pair", utf16("\ufeff\ud83d\nb"), [{ error: expect.stringContaining("UTF-16") }, "b"]],
  ["half a unit", utf16("\ufeffa\nbc").subarray(0, -1), ["a", { error: expect.stringContaining("UTF-16") }]],
])("%s", async (_name, bytes, lines) => {
  expect(await linesOf([bytes])).toEqual(lines);
});

test("a line without end is dropped, not held", async () => {
  const chunks = [...Array(17).fill(Buffer.alloc(2 ** 20, "a")), Buffer.from("\nnext\n")];
  expect(await linesOf(chunks)).toEqual([{ error: "it is longer than 16 MiB" }, "next"]);
});
