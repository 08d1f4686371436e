import { checkOptionNames, wrongType } from "../error/arguments.js";
import { ValueError } from "../error/value-error.js";
import { findCodec } from "./codecs/lookup.js";
import { errorMode } from "./codecs/transcode.js";
import { UTF8 } from "./codecs/utf8.js";
import { formValue, isList } from "./form-values.js";
import { appendFormText, percentEncode, type QuoteOptions, safeCharacters } from "./quote.js";
import type { TextOrBytes } from "./text-or-bytes.js";

/** A key or a single value. Other objects must have a text of their own, as a URL or a Decimal has. */
export type QueryScalar = string | number | bigint | boolean | Uint8Array | Date | { toString(): string };

/** A field's value. A list repeats its key; `null` and `undefined` are left out. */
export type QueryValue = QueryScalar | null | undefined | readonly QueryValue[] | ReadonlySet<QueryValue>;

/** What `urlencode` takes: an object, a Map, a URLSearchParams, or any iterable of pairs. */
export type QueryInput = Readonly<Record<string, QueryValue>> | Iterable<readonly [QueryScalar, QueryValue]> | object;

/** Options of `urlencode`. */
export interface UrlencodeOptions extends QuoteOptions {
  /** With `false`, a list is one value, written as Python prints it. */
  doseq?: boolean | undefined;
  /** Quotes each key and value in place of `quotePlus`. With `quote`, a space is `%20`. */
  quoteVia?: ((value: string | Uint8Array, options: QuoteOptions) => string) | undefined;
}

type Quoter = (value: TextOrBytes) => string;

const QUERY_TYPES = "an object, a Map, a URLSearchParams or pairs";

const defaultQuoter: Quoter = (value) => percentEncode(value, "", true, UTF8, "strict");

function quoterFor(options: UrlencodeOptions): Quoter {
  checkOptionNames(options, ["doseq", "safe", "encoding", "errors", "quoteVia"], "urlencode(query, { doseq: true })");
  const { encoding, errors, quoteVia } = options;
  const safe = safeCharacters(options.safe ?? "");
  if (quoteVia === undefined) {
    const codec = findCodec(encoding);
    const mode = errorMode(errors, "strict");
    return (value) => percentEncode(value, safe, true, codec, mode);
  }
  if (typeof quoteVia !== "function") throw wrongType("quoteVia", "a function", quoteVia);
  return (value) => quoteVia(value, typeof value === "string" ? { safe, encoding, errors } : { safe });
}

function appendPair(form: string, name: string, value: string): string {
  return form === "" ? `${name}=${value}` : `${form}&${name}=${value}`;
}

/** Text with the default options is by far the commonest field, and is written with the fewest joins. */
function appendText(form: string, key: string, value: string): string {
  if (form.length > 0) form += "&";
  form = appendFormText(form, key);
  form += "=";
  return appendFormText(form, value);
}

function appendField(form: string, key: TextOrBytes, value: unknown, quoter: Quoter, doseq: boolean): string {
  if (value === null || value === undefined) return form;
  const name = quoter(key);
  if (typeof value === "string") return appendPair(form, name, quoter(value));
  if (!doseq || !isList(value)) return appendPair(form, name, quoter(formValue(value, key)));
  for (const item of value) {
    if (item !== null && item !== undefined) form = appendPair(form, name, quoter(formValue(item, key)));
  }
  return form;
}

function encodePairs(pairs: object, quoter: Quoter, doseq: boolean): string {
  if (!(Symbol.iterator in pairs)) {
    // A Promise, a Blob or a Date has no fields either, and must not pass for an empty form.
    if (Object.prototype.toString.call(pairs) === "[object Object]") return "";
    throw wrongType("query", QUERY_TYPES, pairs);
  }
  let form = "";
  for (const pair of pairs as Iterable<unknown>) {
    if (!Array.isArray(pair)) throw wrongType("each item of query", "a [key, value] pair", pair);
    if (pair.length !== 2) throw new ValueError(`a [key, value] pair has 2 items, not ${pair.length}`);
    form = appendField(form, formValue(pair[0]), pair[1], quoter, doseq);
  }
  return form;
}

/** Writes fields as `application/x-www-form-urlencoded`, for a query string or a form's body. */
export function urlencode(query: QueryInput, options?: UrlencodeOptions): string {
  const quoter = options === undefined ? defaultQuoter : quoterFor(options);
  const doseq = options?.doseq ?? true;
  if (typeof query !== "object" || query === null) throw wrongType("query", QUERY_TYPES, query);
  // Looking for a property that is not there is slow, so an object literal with fields is not asked for an iterator.
  const isLiteral = Object.getPrototypeOf(query) === Object.prototype;
  if (!isLiteral && Symbol.iterator in query) return encodePairs(query, quoter, doseq);
  const keys = Object.keys(query);
  if (keys.length === 0) return encodePairs(query, quoter, doseq);
  let form = "";
  for (let index = 0; index < keys.length; index++) {
    const key = keys[index] as string;
    const value = (query as Record<string, unknown>)[key];
    if (typeof value === "string" && options === undefined) form = appendText(form, key, value);
    else form = appendField(form, key, value, quoter, doseq);
  }
  return form;
}
