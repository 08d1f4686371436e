// Text files as editors and Windows save them: with a byte order mark, in UTF-16 or UTF-32, with any line ends.

export type SavedEncoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32le" | "utf-32be";

// UTF-32LE comes before UTF-16LE, whose mark is a prefix of its own.
const BYTE_ORDER_MARKS: readonly (readonly [SavedEncoding, readonly number[]])[] = [
  ["utf-8", [0xef, 0xbb, 0xbf]],
  ["utf-32le", [0xff, 0xfe, 0, 0]],
  ["utf-32be", [0, 0, 0xfe, 0xff]],
  ["utf-16le", [0xff, 0xfe]],
  ["utf-16be", [0xfe, 0xff]],
];
const SNIFFED_BYTES = 256;

/** The byte order mark that these bytes start with, and what it stands for. */
export function byteOrderMark(head: Uint8Array): readonly [SavedEncoding, readonly number[]] | undefined {
  return BYTE_ORDER_MARKS.find(([, mark]) => head[0] === mark[0] && mark.every((byte, at) => head[at] === byte));
}

/** Whether more bytes could still make `head` a byte order mark. */
export function mayBecomeMark(head: Uint8Array): boolean {
  return BYTE_ORDER_MARKS.some(([, mark]) => head.length < mark.length && head.every((byte, at) => byte === mark[at]));
}

/** Tells a file's encoding from its first bytes. Whatever is not UTF-16 or UTF-32 is reported as UTF-8. */
export function sniffEncoding(head: Uint8Array): { encoding: SavedEncoding; bomLength: number } {
  const [encoding, mark] = byteOrderMark(head) ?? [guessFromNuls(head), []];
  return { encoding, bomLength: mark.length };
}

/** In UTF-16 an ASCII character is its byte and a NUL, always in the same order; a stray NUL or two is not enough. */
function guessFromNuls(head: Uint8Array): SavedEncoding {
  const pairs = Math.min(head.length, SNIFFED_BYTES) >> 1;
  let nulFirst = 0;
  let nulSecond = 0;
  for (let index = 0; index < pairs * 2; index += 2) {
    if (head[index] === 0 && head[index + 1] !== 0) nulFirst++;
    else if (head[index] !== 0 && head[index + 1] === 0) nulSecond++;
  }
  const needed = Math.max(2, pairs / 3);
  if (Math.max(nulFirst, nulSecond) < needed) return "utf-8";
  const order = nulSecond > nulFirst ? "le" : "be";
  const asUtf32 = decodeWide(head.subarray(0, 4 * (pairs >> 1)), `utf-32${order}`);
  return asUtf32.isWellFormed() ? `utf-32${order}` : `utf-16${order}`;
}

/** Stands for bytes that the encoding does not allow: a lone surrogate, which no text holds. */
export const INVALID = "\ud800";

/** UTF-16 or UTF-32, unit by unit, so that a stream can be decoded in pieces that divide a surrogate pair. */
export function decodeWide(bytes: Uint8Array, encoding: Exclude<SavedEncoding, "utf-8">): string {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
  const [width, littleEndian] = [encoding.startsWith("utf-16") ? 2 : 4, encoding.endsWith("le")];
  let text = "";
  for (let at = 0; at + width <= bytes.length; at += width) {
    const unit = width === 2 ? view.getUint16(at, littleEndian) : view.getUint32(at, littleEndian);
    text += unit > 0x10ffff ? INVALID : String.fromCodePoint(unit);
  }
  return bytes.length % width === 0 ? text : text + INVALID;
}

/** Drops a byte order mark and transcodes UTF-16 and UTF-32. Any other bytes, valid UTF-8 or not, stay as they are. */
export function toUtf8(bytes: Uint8Array): Uint8Array {
  const { encoding, bomLength } = sniffEncoding(bytes);
  const body = bomLength === 0 ? bytes : bytes.subarray(bomLength);
  return encoding === "utf-8" ? body : new TextEncoder().encode(decodeWide(body, encoding));
}

/** A byte order mark after a line end: decoded, and as its three bytes in text that holds one character a byte. */
const LATER_MARK = /([\r\n])(?:\ufeff|\xef\xbb\xbf)+/g;

/** Splits at LF, CRLF and CR. Like `String.split`, it gives a last, empty line for text that ends in a line end. */
export function splitAtLineEnds(text: string): string[] {
  return text.split(text.includes("\r") ? /\r\n?|\n/ : "\n");
}

/** Like `splitAtLineEnds`, and drops a byte order mark that starts a later line, as in files joined with `cat`. */
export function splitLines(text: string): string[] {
  return splitAtLineEnds(text.replace(LATER_MARK, "$1"));
}
