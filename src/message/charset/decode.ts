// From bytes to text, whole or as they arrive. A byte order mark is dropped, and a bad byte becomes U+FFFD.
import { iconv } from "#libraries";
import { mayBecomeMark } from "../../text/saved-text.js";
import { utf8Text } from "../body/bytes.js";
import { innerCharset, isMarkup, textCharset } from "./detect.js";
import { outerCharset } from "./labels.js";

const { isAscii, isUtf8 } = process.getBuiltinModule("node:buffer");

/** Decodes a body chunk by chunk. No character depends on where chunks divide. */
export interface Decoder {
  write(bytes: Buffer): string;
  end(): string | undefined;
}

// Bytes 0x80 to 0x9F. Node 20's TextDecoder reads them as Latin-1.
const WINDOWS_1252 = "€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ";
const NO_BYTES: Buffer = Buffer.alloc(0);
const MAX_HELD_BYTES = 16 * 1024;
const MAX_KEPT_BYTES = 1024 * 1024;
const MAX_GUESSES = 32;

function decodeWindows1252(bytes: Buffer): string {
  const latin1 = bytes.toString("latin1");
  if (!/[\x80-\x9f]/.test(latin1)) return latin1;
  // Not by `replace`: V8 aborts the process at tens of millions of matches.
  const utf16 = Buffer.from(latin1, "utf16le");
  for (let index = 0; index < bytes.length; index++) {
    const high = (bytes[index] as number) - 0x80;
    if (high >= 0 && high < WINDOWS_1252.length) utf16.writeUInt16LE(WINDOWS_1252.charCodeAt(high), 2 * index);
  }
  return utf16.toString("utf16le");
}

export function decodeText(bytes: Buffer, charset: string): string {
  if (charset === "utf-8") {
    const hasMark = bytes[0] === 0xef && bytes[1] === 0xbb && bytes[2] === 0xbf;
    return utf8Text(hasMark ? bytes.subarray(3) : bytes);
  }
  if (charset === "windows-1252") return decodeWindows1252(bytes);
  const decoder = decoderFor(charset);
  return decoder.write(bytes) + (decoder.end() ?? "");
}

export function decoderFor(charset: string): Decoder {
  if (charset === "windows-1252") return { write: decodeWindows1252, end: () => "" };
  if (charset !== "utf-8" && iconv().encodingExists(charset)) return iconv().getDecoder(charset);
  const decoder = new TextDecoder(charset);
  return { write: (bytes) => decoder.decode(bytes, { stream: true }), end: () => decoder.decode() };
}

/**
 * UTF-8, and windows-1252 for each run of bytes that is not, for a list in which U+FFFD would spoil an entry. Sites
 * label either as the other, and mix both in a file that is made from a database. A run is held until it ends.
 */
export class MixedDecoder implements Decoder {
  #held = NO_BYTES;

  write(chunk: Buffer, isLast = false): string {
    const bytes = this.#held.length > 0 ? Buffer.concat([this.#held, chunk]) : chunk;
    const runStart = bytes.findLastIndex((byte) => byte < 0x80) + 1;
    const ready = isLast || bytes.length - runStart > MAX_HELD_BYTES ? bytes : bytes.subarray(0, runStart);
    this.#held = Buffer.from(bytes.subarray(ready.length));
    if (isUtf8(ready)) return ready.toString();
    return ready.toString("latin1").replace(/[\x80-\xff]+/g, (text) => {
      const run = Buffer.from(text, "latin1");
      return isUtf8(run) ? run.toString() : decodeWindows1252(run);
    });
  }

  end(): string {
    return this.write(NO_BYTES, true);
  }
}

/**
 * Reads a stream in the charset that `text()` would choose from what has arrived. ASCII passes at once and other lines
 * as they end, so a live stream is not held back. Only unlabelled markup that is not UTF-8 waits for more to go by.
 */
export class DetectingDecoder implements Decoder {
  readonly #contentType: string | null;
  /** Set once the charset is settled. */
  #decoder: Decoder | undefined;
  /** What has been decoded so far, as evidence. */
  #kept: Buffer[] = [];
  #keptBytes = 0;
  #held = NO_BYTES;
  #guesses = 0;

  constructor(contentType: string | null) {
    this.#contentType = contentType;
  }

  write(chunk: Buffer, isLast = false): string {
    if (this.#decoder) return this.#decoder.write(chunk);
    const bytes = Buffer.concat([this.#held, chunk]);
    this.#held = bytes;
    if (this.#keptBytes === 0) {
      if (!isLast && mayBecomeMark(bytes)) return "";
      const declared = outerCharset(bytes, this.#contentType);
      if (declared) return this.#settle(declared);
    }
    if (isAscii(bytes) && !bytes.includes(0x1b)) return this.#release(bytes.length, "utf-8");
    const isFull = bytes.length >= MAX_HELD_BYTES;
    if (!(isLast || isFull || chunk.includes(0x0a))) return "";
    const linesEnd = bytes.lastIndexOf(0x0a) + 1;
    // The last character may be cut short.
    const wholeEnd = isLast ? bytes.length : bytes.findLastIndex((byte) => byte < 0x80) + 1 || bytes.length;
    const evidence = Buffer.concat([...this.#kept, bytes.subarray(0, wholeEnd)]);
    const declared = innerCharset(evidence, this.#contentType);
    const charset = declared ?? textCharset(evidence, this.#contentType);
    const isSure = declared || (charset === "utf-8" && !isAscii(evidence)) || charset === "iso-2022-jp";
    if (isSure || isLast || linesEnd === 0 || ++this.#guesses > MAX_GUESSES) return this.#settle(charset);
    const waits = charset !== "utf-8" && this.#contentType !== null && isMarkup(this.#contentType) && !isFull;
    return waits ? "" : this.#release(linesEnd, charset);
  }

  end(): string {
    return this.write(NO_BYTES, true) + (this.#decoder?.end() ?? "");
  }

  #release(length: number, charset: string): string {
    const bytes = this.#held.subarray(0, length);
    this.#held = this.#held.subarray(length);
    if (this.#keptBytes < MAX_KEPT_BYTES) this.#kept.push(bytes);
    this.#keptBytes += length;
    return decodeText(bytes, charset);
  }

  #settle(charset: string): string {
    const bytes = this.#held;
    [this.#decoder, this.#kept, this.#held] = [decoderFor(charset), [], NO_BYTES];
    return this.#decoder.write(bytes);
  }
}
