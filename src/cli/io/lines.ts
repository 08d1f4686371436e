// The lines of a stream, in any encoding and with any line ends that editors save. Only one line is ever held.
import { isUtf8 } from "node:buffer";
import { decodeWide, INVALID, type SavedEncoding, sniffEncoding, splitLines } from "../../text/saved-text.js";

/** A line without its end, or why it cannot be read. A lone surrogate stands for bytes that the encoding does not allow. */
export type Line = string | Error;

const MAX_LINE_MIB = 16;
const SNIFFED_BYTES = 256;

/** For the part of a line that is used. A comment or a title beside it may be in any code page. */
export function readable(text: string): string {
  if (text.isWellFormed()) return text;
  throw new Error("it is not UTF-8 or UTF-16; save the file as one of those");
}

/** Whether more bytes are needless to tell the encoding. A line that someone types must not wait for the next. */
function showsEncoding(head: Buffer): boolean {
  if (head.length >= SNIFFED_BYTES) return true;
  const mayBeWide = head.length < 2 || head.some((byte) => byte === 0 || byte >= 0xfe);
  return (head.includes(0x0a) || head.includes(0x0d)) && (!mayBeWide || head.length >= 8);
}

async function* decoded(chunks: AsyncIterable<Buffer>) {
  let encoding: SavedEncoding | undefined;
  let rest = Buffer.alloc(0);
  const take = (isLast: boolean) => {
    encoding ??= sniffEncoding(rest).encoding;
    const unitBytes = Number.parseInt(encoding.slice("utf-".length), 10) / 8;
    const whole = isLast ? rest : rest.subarray(0, rest.length - (rest.length % unitBytes));
    rest = rest.subarray(whole.length);
    // UTF-8 stays one character a byte, to be checked line by line.
    return { text: encoding === "utf-8" ? whole.toString("latin1") : decodeWide(whole, encoding), encoding, isLast };
  };
  for await (const chunk of chunks) {
    rest = Buffer.concat([rest, chunk]);
    if (encoding || showsEncoding(rest)) yield take(false);
  }
  yield take(true);
}

function finished(units: string | null, encoding: SavedEncoding): Line {
  if (units === null) return new Error(`it is longer than ${MAX_LINE_MIB} MiB`);
  if (!/[^\x20-\x7e]/.test(units)) return units;
  const bytes = encoding === "utf-8" ? Buffer.from(units, "latin1") : null;
  const text = bytes?.toString() ?? units;
  // Joining files leaves byte order marks inside, and DOS's `copy` a Ctrl-Z at the end.
  return (!bytes || isUtf8(bytes) ? text : text.replaceAll("\ufffd", INVALID)).replace(/^\ufeff+|^\x1a$/, "");
}

/** Every line, the empty ones too, in batches as they arrive. */
export async function* readLines(chunks: AsyncIterable<Buffer>): AsyncGenerator<Line[]> {
  /** The start of the next line; null once it is too long. */
  let started: string | null = "";
  let isAfterCr = false;
  for await (const { text, encoding, isLast } of decoded(chunks)) {
    const lines: Line[] = [];
    for (const [index, piece] of splitLines(isAfterCr ? text.replace(/^\n/, "") : text).entries()) {
      if (index > 0) lines.push(finished(started, encoding));
      const start: string | null = index > 0 ? "" : started;
      started = start === null || start.length + piece.length > MAX_LINE_MIB * 2 ** 20 ? null : start + piece;
    }
    if (text !== "") isAfterCr = text.endsWith("\r");
    yield isLast && started !== "" ? [...lines, finished(started, encoding)] : lines;
  }
}
