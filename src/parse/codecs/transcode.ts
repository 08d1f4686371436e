// Text to bytes and back, with Python's error modes.
import { checkedChoice } from "../../error/arguments.js";
import { ValueError } from "../../error/value-error.js";
import type { Codec } from "./codec.js";

const MODES = ["strict", "replace", "ignore", "xmlcharrefreplace", "backslashreplace", "surrogateescape"] as const;

/** What to do with a character that an encoding lacks, or with bytes that are not valid in it. */
export type ErrorMode = (typeof MODES)[number];

/** How text and bytes convert. */
export interface EncodingOptions {
  /** Any of Python's names for the encoding. Outside Node only UTF-8, ASCII and Latin-1 are known. */
  encoding?: string | null | undefined;
  errors?: ErrorMode | null | undefined;
}

/** Checks the `errors` option. */
export function errorMode(errors: ErrorMode | null | undefined, fallback: ErrorMode): ErrorMode {
  return errors == null ? fallback : checkedChoice("errors", errors, MODES);
}

const hex = (value: number, digits: number) => value.toString(16).padStart(digits, "0");

/** Python's escape for a character or a byte: `\xe9`, `\u96ea`, `\U0001f600`. */
export function backslashEscape(code: number): string {
  return code < 0x100 ? `\\x${hex(code, 2)}` : code < 0x10000 ? `\\u${hex(code, 4)}` : `\\U${hex(code, 8)}`;
}

function substituteBytes(codePoint: number, at: number, codec: Codec, errors: ErrorMode): readonly number[] {
  const spell = (ascii: string) => [...ascii].flatMap((char) => codec.bytesOf(char.charCodeAt(0)) ?? []);
  if (errors === "ignore") return [];
  if (errors === "replace") return spell("?");
  if (errors === "xmlcharrefreplace") return spell(`&#${codePoint};`);
  if (errors === "backslashreplace") return spell(backslashEscape(codePoint));
  // A lone byte has no place in an encoding whose every character takes several.
  if (errors === "surrogateescape" && codePoint >= 0xdc80 && codePoint <= 0xdcff && spell("?").length === 1) {
    return [codePoint - 0xdc00];
  }
  throw new ValueError(`${codec.name} cannot encode U+${hex(codePoint, 4).toUpperCase()} at position ${at}`);
}

/** The bytes of the character that stands at position `at`, or those that the error mode puts in its place. */
export function encodeCharacter(codePoint: number, at: number, codec: Codec, errors: ErrorMode): readonly number[] {
  return codec.bytesOf(codePoint) ?? substituteBytes(codePoint, at, codec, errors);
}

export function encodeText(text: string, codec: Codec, errors: ErrorMode): Uint8Array {
  const bytes = [...(codec.bom ?? [])];
  for (let at = 0; at < text.length; at++) {
    const codePoint = text.codePointAt(at) as number;
    for (const byte of encodeCharacter(codePoint, at, codec, errors)) bytes.push(byte);
    if (codePoint > 0xffff) at++;
  }
  return new Uint8Array(bytes);
}

export function decodeBytes(bytes: ArrayLike<number>, codec: Codec, errors: ErrorMode): string {
  return codec.decode(bytes, (start, end) => {
    if (errors === "replace" || errors === "ignore") return { text: errors === "replace" ? "\ufffd" : "", next: end };
    if (errors === "xmlcharrefreplace") throw new TypeError("xmlcharrefreplace is for encoding, not for decoding");
    let text = "";
    let next = start;
    for (; next < end && errors !== "strict"; next++) {
      const byte = bytes[next] as number;
      if (errors === "backslashreplace") text += backslashEscape(byte);
      // Python escapes at most four bytes at a time, and never an ASCII one.
      else if (byte >= 0x80 && text.length < 4) text += String.fromCharCode(0xdc00 + byte);
      else break;
    }
    if (next === start) throw new ValueError(`${codec.name} cannot decode byte 0x${hex(bytes[start] as number, 2)}`);
    return { text, next };
  });
}
