import { checkOptionNames, wrongType } from "../error/arguments.js";
import type { Codec } from "./codecs/codec.js";
import { findCodec } from "./codecs/lookup.js";
import { decodeBytes, type EncodingOptions, type ErrorMode, encodeText, errorMode } from "./codecs/transcode.js";
import { UTF8 } from "./codecs/utf8.js";
import { type Bytes, byteString, checkTextOrBytes } from "./text-or-bytes.js";

const OPTIONS = ["encoding", "errors"];
const PERCENT = 0x25;

function hexDigit(code: number): number {
  if (code >= 0x30 && code <= 0x39) return code - 0x30;
  const lower = code | 0x20;
  return lower >= 0x61 && lower <= 0x66 ? lower - 0x57 : -1;
}

/** The byte that `%XX` at this position stands for; negative if there is no such escape. */
function escapedByte(text: string, at: number): number {
  if (at + 2 >= text.length || text.charCodeAt(at) !== PERCENT) return -1;
  return (hexDigit(text.charCodeAt(at + 1)) << 4) | hexDigit(text.charCodeAt(at + 2));
}

/** The bytes of a text that holds one byte a character, with its escapes undone. */
function unescapeBytes(text: string): Uint8Array {
  const bytes: number[] = [];
  for (let at = 0; at < text.length; ) {
    const byte = escapedByte(text, at);
    bytes.push(byte < 0 ? text.charCodeAt(at) : byte);
    at += byte < 0 ? 1 : 3;
  }
  return new Uint8Array(bytes);
}

/** In UTF-8 no ASCII byte is part of a longer sequence, so only runs of escapes above 0x7F need the decoder. */
function unquoteUtf8(text: string, errors: ErrorMode): string {
  let unquoted = "";
  let copied = 0;
  for (let at = text.indexOf("%"); at >= 0; at = text.indexOf("%", at)) {
    let byte = escapedByte(text, at);
    if (byte < 0) {
      at++;
      continue;
    }
    unquoted += text.slice(copied, at);
    if (byte < 0x80) {
      unquoted += String.fromCharCode(byte);
      at += 3;
    } else {
      const run: number[] = [];
      for (; byte >= 0x80; byte = escapedByte(text, at)) {
        run.push(byte);
        at += 3;
      }
      unquoted += decodeBytes(run, UTF8, errors);
    }
    copied = at;
  }
  return copied === 0 ? text : unquoted + text.slice(copied);
}

/** Unquotes with options that are already checked. Characters outside ASCII are text already, and stay. */
export function percentDecode(text: string, codec: Codec, errors: ErrorMode): string {
  if (codec === UTF8) return unquoteUtf8(text, errors);
  if (!text.includes("%")) return text;
  return text.replace(/[\0-\x7f]+/g, (ascii) => decodeBytes(unescapeBytes(ascii), codec, errors));
}

export function plusToSpace(text: string): string {
  let spaced = "";
  let copied = 0;
  for (let at = text.indexOf("+"); at >= 0; at = text.indexOf("+", copied)) {
    spaced += text.slice(copied, at);
    spaced += " ";
    copied = at + 1;
  }
  return copied === 0 ? text : spaced + text.slice(copied);
}

/** Undoes `%XX` escapes. A malformed escape stays as it is; the defaults are UTF-8 and `replace`. */
export function unquote(value: string | Uint8Array, options?: EncodingOptions): string {
  if (options !== undefined) checkOptionNames(options, OPTIONS, 'unquote(s, { encoding: "latin-1" })');
  const codec = findCodec(options?.encoding);
  const errors = errorMode(options?.errors, "replace");
  if (typeof value === "string") return percentDecode(value, codec, errors);
  return decodeBytes(unquoteToBytes(value), codec, errors);
}

/** Like `unquote`, for form values: `+` is a space. */
export function unquotePlus(text: string, options?: EncodingOptions): string {
  if (options !== undefined) checkOptionNames(options, OPTIONS, 'unquotePlus(s, { encoding: "latin-1" })');
  if (typeof text !== "string") throw wrongType("the value to unquote", "a string", text);
  return percentDecode(plusToSpace(text), findCodec(options?.encoding), errorMode(options?.errors, "replace"));
}

/** Undoes `%XX` escapes and gives the bytes. Characters outside ASCII become UTF-8. */
export function unquoteToBytes(value: string | Uint8Array): Bytes {
  checkTextOrBytes("the value to unquote", value);
  const isUnicode = typeof value === "string" && /[^\0-\x7f]/.test(value);
  return unescapeBytes(byteString(isUnicode ? encodeText(value, UTF8, "strict") : value)) as Bytes;
}
