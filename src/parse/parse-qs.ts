import { checkOptionNames, wrongType } from "../error/arguments.js";
import { ValueError } from "../error/value-error.js";
import type { Codec } from "./codecs/codec.js";
import { findCodec, LATIN1 } from "./codecs/lookup.js";
import { type EncodingOptions, type ErrorMode, errorMode } from "./codecs/transcode.js";
import { UTF8 } from "./codecs/utf8.js";
import { byteString, checkTextOrBytes, stringBytes, type TextOrBytes, urlText } from "./text-or-bytes.js";
import { percentDecode, plusToSpace } from "./unquote.js";

/** Options of `parseQs` and `parseQsl`. The defaults are UTF-8 and `replace`; bytes are not decoded. */
export interface ParseQsOptions extends EncodingOptions {
  /** Keeps `a=` and `a` as fields with an empty value. */
  keepBlankValues?: boolean | undefined;
  /** Makes a field without `=` a `ValueError`. */
  strictParsing?: boolean | undefined;
  /** Makes more fields than this a `ValueError`. */
  maxNumFields?: number | null | undefined;
  /** What stands between fields: `&` by default. */
  separator?: string | Uint8Array | undefined;
}

const OPTIONS = ["keepBlankValues", "strictParsing", "encoding", "errors", "maxNumFields", "separator"];

interface Settings {
  separator: string;
  codec: Codec;
  errors: ErrorMode;
  keepBlankValues: boolean;
  strictParsing: boolean;
}

const DEFAULTS: Settings = {
  separator: "&",
  codec: UTF8,
  errors: "replace",
  keepBlankValues: false,
  strictParsing: false,
};

function separatorOf(separator: TextOrBytes): string {
  const text = urlText("separator", separator, typeof separator !== "string");
  if (text === "") throw new ValueError("separator must not be empty");
  return text;
}

function checkFieldCount(text: string, separator: string, max: number): void {
  if (typeof max !== "number") throw wrongType("maxNumFields", "a number", max);
  if (Number.isNaN(max)) throw new ValueError("maxNumFields must be a number, not NaN");
  for (let count = 1, at = 0; text !== ""; count++, at += separator.length) {
    if (count > max) throw new ValueError(`the query has more than ${max} fields (maxNumFields)`);
    at = text.indexOf(separator, at);
    if (at < 0) return;
  }
}

/** The options, checked and with their defaults. */
function settingsFor(text: string, options: ParseQsOptions | undefined, usage: string): Settings {
  if (options === undefined) return DEFAULTS;
  checkOptionNames(options, OPTIONS, usage);
  const { keepBlankValues = false, strictParsing = false, maxNumFields = null } = options;
  const separator = options.separator === undefined ? "&" : separatorOf(options.separator);
  if (maxNumFields !== null) checkFieldCount(text, separator, maxNumFields);
  const codec = findCodec(options.encoding);
  return { separator, codec, errors: errorMode(options.errors, "replace"), keepBlankValues, strictParsing };
}

/** A query that is not text, as one character a byte. Latin-1 then undoes its escapes byte for byte. */
function bytesQuery(query: Uint8Array | null, options: ParseQsOptions | undefined, usage: string): [string, Settings] {
  if (query !== null) checkTextOrBytes("the query", query);
  const text = byteString(query ?? "");
  return [text, { ...settingsFor(text, options, usage), codec: LATIN1 }];
}

/** Like `indexOf`, with the text's length for "nowhere". */
function find(text: string, wanted: string, from: number): number {
  const at = text.indexOf(wanted, from);
  return at < 0 ? text.length : at;
}

/** Calls `add` with each field. */
function readFields<Fields>(
  text: string,
  settings: Settings,
  fields: Fields,
  add: (fields: Fields, name: string, value: string, isNew: boolean) => void,
): Fields {
  const { separator, codec, errors, keepBlankValues, strictParsing } = settings;

  // The next position of each mark is kept until it is passed, so that no stretch is searched twice.
  let equals = -1;
  let plus = find(text, "+", 0);
  let percent = find(text, "%", 0);
  // Each name sets one of 32 bits. A name whose bit is clear is surely new, which spares `add` a slow look-up.
  let seen = 0;
  for (let start = 0, end = 0, count = 1; end < text.length; start = end + separator.length, count++) {
    end = find(text, separator, start);
    if (equals < start) equals = find(text, "=", start);
    if (equals >= end && strictParsing) throw new ValueError(`field ${count} of the query has no "="`);
    if (equals + 1 >= end && (start === end || !keepBlankValues)) continue;

    let name = text.slice(start, Math.min(equals, end));
    let value = text.slice(equals + 1, end);
    if (plus < end) {
      if (plus < equals) name = plusToSpace(name);
      value = plusToSpace(value);
      plus = find(text, "+", end);
    }
    if (percent < end) {
      if (percent < equals) name = percentDecode(name, codec, errors);
      value = percentDecode(value, codec, errors);
      percent = find(text, "%", end);
    }
    const bit = name.length === 0 ? 1 : 1 << (name.length + name.charCodeAt(0));
    add(fields, name, value, (seen & bit) === 0);
    seen |= bit;
  }
  return fields;
}

function addPair(pairs: [string, string][], name: string, value: string): void {
  pairs.push([name, value]);
}

function define(fields: object, name: string, value: unknown): void {
  Object.defineProperty(fields, name, { value, enumerable: true, writable: true, configurable: true });
}

function addValue<Value>(fields: Record<string, Value[]>, name: string, value: Value, isNew: boolean): void {
  if (!isNew && Object.hasOwn(fields, name)) {
    fields[name]?.push(value);
  } else if (name === "__proto__") {
    define(fields, name, [value]);
  } else {
    try {
      fields[name] = [value];
    } catch {
      // Where Object.prototype is frozen, an inherited name such as `toString` cannot be assigned to.
      define(fields, name, [value]);
    }
  }
}

function addBytes(fields: Record<string, Uint8Array[]>, name: string, value: string, isNew: boolean): void {
  addValue(fields, name, stringBytes(value), isNew);
}

/** Reads a query string, without its `?`, into `[name, value]` pairs in order. */
export function parseQsl(query: string | null, options?: ParseQsOptions): [string, string][];
export function parseQsl(query: Uint8Array | null, options?: ParseQsOptions): [Uint8Array, Uint8Array][];
export function parseQsl(query: TextOrBytes | null, options?: ParseQsOptions): TextOrBytes[][] {
  const usage = "parseQsl(qs, { keepBlankValues: true })";
  const pairs: [string, string][] = [];
  if (typeof query === "string") return readFields(query, settingsFor(query, options, usage), pairs, addPair);
  return readFields(...bytesQuery(query, options, usage), pairs, addPair).map((pair) => pair.map(stringBytes));
}

/** Reads a query string, without its `?`, into each name's values. For bytes, a name has one character a byte. */
export function parseQs(query: string | null, options?: ParseQsOptions): Record<string, string[]>;
export function parseQs(query: Uint8Array | null, options?: ParseQsOptions): Record<string, Uint8Array[]>;
export function parseQs(query: TextOrBytes | null, options?: ParseQsOptions): Record<string, TextOrBytes[]> {
  const usage = "parseQs(qs, { keepBlankValues: true })";
  if (typeof query === "string") return readFields(query, settingsFor(query, options, usage), {}, addValue<string>);
  return readFields(...bytesQuery(query, options, usage), {}, addBytes);
}
