// From the text or bytes of a robots.txt to its lines.
import { wrongType } from "../error/arguments.js";
import { byteString, stringBytes } from "../parse/text-or-bytes.js";
import { sniffEncoding, splitAtLineEnds, toUtf8 } from "../text/saved-text.js";
import { MAX_ROBOTS_BYTES } from "./limit.js";
import { escapeByte } from "./percent.js";
import type { WarningLog } from "./warnings.js";

export interface DecodedFile {
  lines: string[];
  /** Whether the size limit cut the file. The line it fell in is dropped: half a rule is a different rule. */
  truncated: boolean;
  /** Whether it starts with a byte order mark. */
  marked: boolean;
}

export function decodeFile(input: string | Uint8Array | ArrayBuffer, log: WarningLog): DecodedFile {
  const file = typeof input === "string" ? fromText(input) : fromBytes(asBytes(input), log);
  if (file.truncated) file.lines.pop();
  return file;
}

function asBytes(input: unknown): Uint8Array {
  if (ArrayBuffer.isView(input)) return new Uint8Array(input.buffer, input.byteOffset, input.byteLength);
  if (input instanceof ArrayBuffer) return new Uint8Array(input);
  throw wrongType("robots.txt", "a string or bytes", input);
}

function fromText(text: string): DecodedFile {
  // A UTF-16 unit takes at most three bytes of UTF-8, so most files need no measuring.
  const end =
    text.length * 3 <= MAX_ROBOTS_BYTES
      ? text.length
      : new TextEncoder().encodeInto(text, new Uint8Array(MAX_ROBOTS_BYTES)).read;
  const marked = text.startsWith("\ufeff");
  return { lines: splitAtLineEnds(text.slice(marked ? 1 : 0, end)), truncated: end < text.length, marked };
}

function fromBytes(file: Uint8Array, log: WarningLog): DecodedFile {
  const truncated = file.length > MAX_ROBOTS_BYTES;
  const head = truncated ? file.subarray(0, MAX_ROBOTS_BYTES) : file;
  const { encoding, bomLength } = sniffEncoding(head);
  let bytes = head.subarray(bomLength);
  if (encoding !== "utf-8") {
    log.add(1, `read the file as ${encoding.toUpperCase()}; other crawlers expect UTF-8`);
    bytes = toUtf8(head);
  } else if (bomLength === 0 && head[0] === 0xef) {
    const partLength = head[1] === 0xbb ? 2 : 1;
    // Before a continuation byte these begin an ordinary character.
    if ((head[partLength] ?? 0) < 0x80) {
      log.add(1, "skipped an incomplete byte order mark");
      bytes = head.subarray(partLength);
    }
  }
  const lines = splitAtLineEnds(new TextDecoder("utf-8", { ignoreBOM: true }).decode(bytes));
  restoreInvalidBytes(lines, bytes, log);
  return { lines, truncated, marked: bomLength > 0 };
}

/** The code page of a line that is not UTF-8 is unknown, so its bytes are kept, as the escapes a URL would have. */
function restoreInvalidBytes(lines: string[], bytes: Uint8Array, log: WarningLog): void {
  if (!lines.some(hasInvalidBytes)) return;
  for (const [index, line] of splitAtLineEnds(byteString(bytes)).entries()) {
    if (!hasInvalidBytes(lines[index] as string)) continue;
    // On its own, A0 is the no-break space of the Windows and ISO code pages.
    lines[index] = line
      .replace(/#.*/s, "")
      .replace(/^\xef\xbb\xbf/, "\ufeff")
      .replace(/[\x80-\x9f\xa1-\xff][\x80-\xff]*/g, (run) => Array.from(stringBytes(run), escapeByte).join(""));
    log.add(index + 1, "the line is not UTF-8; its bytes are matched as they are, like %E9");
  }
}

function hasInvalidBytes(line: string): boolean {
  const invalid = line.indexOf("\ufffd");
  return invalid >= 0 && line.lastIndexOf("#", invalid) < 0;
}
