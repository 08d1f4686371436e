import { ValueError } from "../error/value-error.js";
import { readJson } from "./read-json.js";
import type { JsonValue } from "./values.js";
import { writeJson } from "./write-json.js";

const STARTS_CONTAINER = /^[ \t\n\r]*[[{]/;

// Either alphabet of RFC 4648, and a space where a form decoder took a "+" for one.
const BASE64 = /^([\w+/ -]*)(={0,2})$/;

/** The text that a base64 value holds, and how well the value was spelled. */
interface Decoded {
  text: string;
  /** It has all the padding that its length calls for, which may be none. */
  isPadded: boolean;
  /** Its last character has no stray bits, as when an encoder wrote it. */
  isExact: boolean;
}

/** URL-safe, padded base64 of ASCII text. */
function encodeBase64(ascii: string): string {
  return btoa(ascii).replaceAll("+", "-").replaceAll("/", "_");
}

/** Returns undefined for a value that is not base64. */
function decodeBase64(value: string): Decoded | undefined {
  const match = BASE64.exec(value);
  if (!match) return undefined;
  const [, body = "", padding = ""] = match;
  const paddingNeeded = (4 - (body.length % 4)) % 4;
  if (paddingNeeded === 3 || padding.length > paddingNeeded) return undefined;
  const standard = body.replace(/[ -]/g, "+").replaceAll("_", "/");
  const bytes = atob(standard);
  return {
    text: decodeText(bytes),
    isPadded: padding.length === paddingNeeded,
    isExact: btoa(bytes).startsWith(standard),
  };
}

/** UTF-8 where that is valid, else Latin-1, which is what `btoa` writes. `bytes` holds one byte a character. */
function decodeText(bytes: string): string {
  if (!/[\xc2-\xf4][\x80-\xbf]/.test(bytes)) return bytes;
  try {
    return new TextDecoder("utf-8", { fatal: true }).decode(Uint8Array.from(bytes, (byte) => byte.charCodeAt(0)));
  } catch {
    return bytes;
  }
}

export function writeBase64Value(value: unknown): string {
  return encodeBase64(writeJson(value));
}

/** Reads a value that is known to be base64 JSON. */
export function readBase64Value(text: string): JsonValue {
  const decoded = decodeBase64(text);
  if (!decoded) throw new ValueError("the value is not base64");
  const value = readJson(decoded.text);
  if (value === undefined) throw new ValueError("the value is base64, but what it holds is not JSON");
  return value;
}

/**
 * Reads a value that may be base64 JSON, and returns undefined if it is not. It is stricter than `readBase64Value`,
 * because short words are easily mistaken: unpadded, "MQ" is 1 and "Mw" is 3.
 */
export function detectBase64Value(text: string): JsonValue | undefined {
  const decoded = decodeBase64(text);
  if (!decoded?.isExact || !(decoded.isPadded || STARTS_CONTAINER.test(decoded.text))) return undefined;
  return readJson(decoded.text);
}
