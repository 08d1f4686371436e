import { LimitError } from "../../error/index.js";
import type { Decoder } from "../charset/decode.js";
import { asBuffer } from "./bytes.js";
import type { BodyReader } from "./reader.js";

const LINE_FEED = 0x0a;
const MAX_LINES = 5_000_000;
/** So few fit any heap. */
const FEW_LINES = 100_000;

/** A line takes 128 bytes however short it is. V8's limit counts up to 192 MiB for new objects, where none can stay. */
function linesThatFit(): number {
  const available = process.getBuiltinModule("node:v8").getHeapStatistics().heap_size_limit - 192 * 2 ** 20;
  return Math.min(Math.max(Math.floor((0.9 * available) / 128), FEW_LINES), MAX_LINES);
}

/** Views of the lines in `bytes`, each with its line feed. Too many are a LimitError, as a full heap ends the process. */
export function splitLines(bytes: Uint8Array, url: string): Uint8Array[] {
  const limit = bytes.length > FEW_LINES ? linesThatFit() : FEW_LINES;
  const ends: number[] = [];
  for (let end = 0; end < bytes.length; ) {
    end = bytes.indexOf(LINE_FEED, end) + 1 || bytes.length;
    if (ends.push(end) <= limit) continue;
    throw new LimitError(`the body has more than ${limit} lines: use lines()`, { limit, url });
  }
  return ends.map((end, line) => bytes.subarray(ends[line - 1] ?? 0, end));
}

/** The body's lines as they arrive, without their LF or CRLF. */
export async function* readLines(body: BodyReader, decoder: Decoder): AsyncGenerator<string, void, undefined> {
  const withoutCr = (line: string): string => (line.endsWith("\r") ? line.slice(0, -1) : line);
  let unfinished = "";
  for (let hasEnded = false; !hasEnded; ) {
    const chunk = await body.chunk();
    hasEnded = !chunk;
    const text = chunk ? decoder.write(asBuffer(chunk)) : (decoder.end() ?? "");
    let from = 0;
    for (let end = text.indexOf("\n"); end >= 0; end = text.indexOf("\n", from)) {
      yield withoutCr(unfinished + text.slice(from, end));
      unfinished = "";
      from = end + 1;
    }
    unfinished += text.slice(from);
    body.checkHeld(unfinished.length);
  }
  if (unfinished) yield withoutCr(unfinished);
}
