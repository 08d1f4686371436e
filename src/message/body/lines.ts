import { LimitError } from "../../error/index.js";
import type { Decoder } from "../charset/decode.js";
import { asBuffer } from "./bytes.js";
import type { BodyReader } from "./reader.js";

const LINE_FEED = 0x0a;
/** Each takes about 128 bytes of the heap, however short it is. */
const MAX_LINES = 5_000_000;

/** Views of the lines in `bytes`, each with its line feed. Too many are a LimitError, as a full heap ends the process. */
export function splitLines(bytes: Uint8Array, url: string): Uint8Array[] {
  const ends: number[] = [];
  for (let end = 0; end < bytes.length; ) {
    end = bytes.indexOf(LINE_FEED, end) + 1 || bytes.length;
    if (ends.push(end) <= MAX_LINES) continue;
    throw new LimitError(`the body has more than ${MAX_LINES} lines: use lines()`, { limit: MAX_LINES, url });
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
