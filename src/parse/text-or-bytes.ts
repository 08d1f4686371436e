// Functions that take text or bytes work on text, and convert at their edges.
import { isBytes, wrongType } from "../error/arguments.js";
import { ASCII, LATIN1 } from "./codecs/lookup.js";
import { decodeBytes, encodeText } from "./codecs/transcode.js";

export type TextOrBytes = string | Uint8Array;

export function checkTextOrBytes(name: string, value: unknown): asserts value is TextOrBytes {
  if (typeof value !== "string" && !isBytes(value)) {
    throw wrongType(name, "a string or a Uint8Array", value);
  }
}

/** One character for each byte. Text stays as it is. */
export function byteString(value: TextOrBytes): string {
  return typeof value === "string" ? value : decodeBytes(value, LATIN1, "strict");
}

/** The reverse of `byteString`. */
export function stringBytes(text: string): Uint8Array {
  return encodeText(text, LATIN1, "strict");
}

/** `inBytes` says which kind the call works in. As in Python, an empty value passes for either. */
export function checkKind(name: string, value: unknown, inBytes: boolean): asserts value is TextOrBytes {
  checkTextOrBytes(name, value);
  if (value.length > 0 && inBytes === (typeof value === "string")) {
    throw new TypeError(`cannot mix text and bytes: ${name} must be ${inBytes ? "a Uint8Array" : "a string"} too`);
  }
}

/** A URL or a part of one as text; as bytes it must be ASCII. */
export function urlText(name: string, value: unknown, inBytes: boolean): string {
  checkKind(name, value, inBytes);
  return typeof value === "string" ? value : decodeBytes(value, ASCII, "strict");
}

/** A Uint8Array over an ArrayBuffer, as `Blob` and `fetch` want it. This spelling compiles before TypeScript 5.7 too. */
export type Bytes = ReturnType<Uint8Array["slice"]>;
