import { checkOptionNames, isBytes, wrongType } from "../error/arguments.js";
import type { Codec } from "./codecs/codec.js";
import { findCodec } from "./codecs/lookup.js";
import { type EncodingOptions, type ErrorMode, encodeCharacter, encodeText, errorMode } from "./codecs/transcode.js";
import { UTF8 } from "./codecs/utf8.js";
import { between, codeAt, lengthOf } from "./string-calls.js";
import { byteString, checkTextOrBytes } from "./text-or-bytes.js";

/** Options of `quoteFromBytes`. */
export interface QuoteFromBytesOptions {
  /** ASCII characters to leave as they are, besides letters, digits and `_.-~`. */
  safe?: string | Uint8Array | undefined;
}

/** Options of `quote` and `quotePlus`. The defaults are UTF-8 and `strict`. */
export interface QuoteOptions extends QuoteFromBytesOptions, EncodingOptions {}

const TEXT_OPTIONS = ["safe", "encoding", "errors"];

const SPACE = 0x20;
const UNRESERVED = /* @__PURE__ */ Uint8Array.from({ length: 0x80 }, (_, code) =>
  Number(/[\w.~-]/.test(String.fromCharCode(code))),
);
const ESCAPES = /* @__PURE__ */ Array.from(
  { length: 0x100 },
  (_, byte) => `%${byte.toString(16).toUpperCase().padStart(2, "0")}`,
);

function isSafe(code: number, safe: string): boolean {
  for (let at = 0; at < safe.length; at++) if (safe.charCodeAt(at) === code) return true;
  return false;
}

function quoteBytes(bytes: ArrayLike<number>, safe: string, plus: boolean): string {
  let quoted = "";
  for (let at = 0; at < bytes.length; at++) {
    const byte = bytes[at] as number;
    if (byte >= 0x80) quoted += ESCAPES[byte];
    else if (plus && byte === SPACE) quoted += "+";
    else quoted += UNRESERVED[byte] || isSafe(byte, safe) ? String.fromCharCode(byte) : ESCAPES[byte];
  }
  return quoted;
}

/** The two or three UTF-8 bytes of the letters of nearly every script, without the codec's array. */
function escapeBelowSurrogates(code: number): string {
  const last = ESCAPES[0x80 | (code & 0x3f)] as string;
  if (code < 0x800) return ESCAPES[0xc0 | (code >> 6)] + last;
  return ESCAPES[0xe0 | (code >> 12)] + (ESCAPES[0x80 | ((code >> 6) & 0x3f)] + last);
}

/** In UTF-8 an ASCII character is its own byte, so stretches that need no escape are copied whole. */
function quoteUtf8(text: string, from: number, safe: string, plus: boolean, errors: ErrorMode): string {
  let quoted = "";
  let copied = from;
  for (let at = from, end = lengthOf(text); at < end; at++) {
    const code = codeAt(text, at);
    if (code < 0x80) {
      const isPlus = plus && code === SPACE;
      if (UNRESERVED[code] === 1 || (!isPlus && isSafe(code, safe))) continue;
      quoted += between(text, copied, at) + (isPlus ? "+" : ESCAPES[code]);
    } else if (code < 0xd800) {
      quoted += between(text, copied, at) + escapeBelowSurrogates(code);
    } else {
      const codePoint = text.codePointAt(at) as number;
      quoted += between(text, copied, at) + quoteBytes(encodeCharacter(codePoint, at, UTF8, errors), safe, plus);
      if (codePoint > 0xffff) at++;
    }
    copied = at + 1;
  }
  return copied === 0 ? text : quoted + text.slice(copied);
}

/** `form + quotePlus(text)`, in a loop small enough to inline: it has no options, and hands on all but ASCII. */
export function appendFormText(form: string, text: string): string {
  const unreserved = UNRESERVED;
  const end = lengthOf(text);
  let copied = 0;
  for (let at = 0; at < end; at++) {
    const code = codeAt(text, at);
    if (code < 0x80 && unreserved[code] === 1) continue;
    if (copied < at) form += between(text, copied, at);
    if (code >= 0x80) return form + quoteUtf8(text, at, "", true, "strict");
    form += code === SPACE ? "+" : ESCAPES[code];
    copied = at + 1;
  }
  if (copied === end) return form;
  const rest = copied === 0 ? text : between(text, copied, end);
  return form.length === 0 ? rest : form + rest;
}

/** Quotes with options that are already checked. `plus` writes a space as `+`. */
export function percentEncode(
  value: string | Uint8Array,
  safe: string,
  plus: boolean,
  codec: Codec,
  errors: ErrorMode,
): string {
  if (typeof value !== "string") return quoteBytes(value, safe, plus);
  if (codec === UTF8 || value === "") return quoteUtf8(value, 0, safe, plus, errors);
  // In UTF-16 the byte of a space is also half of other characters; Python writes `+` only if the text has a real one.
  return quoteBytes(encodeText(value, codec, errors), safe, plus && value.includes(" "));
}

/** Checks the `safe` option. */
export function safeCharacters(safe: string | Uint8Array): string {
  checkTextOrBytes("safe", safe);
  return byteString(safe);
}

function quoteWith(value: string | Uint8Array, options: QuoteOptions | undefined, safe: string, plus: boolean): string {
  checkTextOrBytes("the value to quote", value);
  if (options === undefined) return percentEncode(value, safe, plus, UTF8, "strict");
  const { encoding, errors } = options;
  if (typeof value !== "string" && (encoding || errors)) {
    throw new TypeError("encoding and errors apply to text: bytes are already encoded");
  }
  const kept = safeCharacters(options.safe ?? safe);
  return percentEncode(value, kept, plus, findCodec(encoding), errorMode(errors, "strict"));
}

/** Percent-encodes all but letters, digits, `_.-~` and `safe`, which is `/` by default. */
export function quote(value: string | Uint8Array, options?: QuoteOptions): string {
  if (options !== undefined) checkOptionNames(options, TEXT_OPTIONS, 'quote(s, { safe: "" })');
  return quoteWith(value, options, "/", false);
}

/** Like `quote`, for form values: a space becomes `+`, and `safe` is empty by default. */
export function quotePlus(value: string | Uint8Array, options?: QuoteOptions): string {
  if (options !== undefined) checkOptionNames(options, TEXT_OPTIONS, 'quotePlus(s, { safe: "/" })');
  return quoteWith(value, options, "", true);
}

/** Like `quote`, for bytes only. */
export function quoteFromBytes(bytes: Uint8Array, options?: QuoteFromBytesOptions): string {
  checkOptionNames(options, ["safe"], 'quoteFromBytes(bytes, { safe: "" })');
  if (!isBytes(bytes)) throw wrongType("bytes", "a Uint8Array", bytes);
  return quoteWith(bytes, options, "/", false);
}
