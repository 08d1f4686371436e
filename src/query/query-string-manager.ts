import { checkedString, checkOptionNames, wrongType } from "../error/arguments.js";
import { detectBase64Value, readBase64Value, writeBase64Value } from "./base64-form.js";
import { DEFAULT_SAFE_CHARS, fieldWriter, type ParsedQuery, type QuerySource, readFields } from "./fields.js";
import { readFlatValue, writeFlatValue } from "./flat-form.js";
import { entriesOf, type FlatValue, type JsonValue } from "./values.js";

/** Options of `generateQueryString`. */
export interface GenerateQueryOptions {
  /** Characters to leave unescaped; `;/?!:@&=+$,.` by default. `&`, `+`, `#`, `%` and a key's `=` never are. */
  safeChars?: string | undefined;
}

/** Options of `generateBase64QueryString`. */
export interface GenerateBase64QueryOptions {
  /** The key of the one field; `q` by default. */
  fieldName?: string | undefined;
}

/** Options of `parse` and `parseBase64QueryString`. */
export interface ParseQueryOptions {
  /** Reads `+` as a space, as forms write it. By default, only a `URL` or `URLSearchParams` is read so. */
  plusAsSpace?: boolean | undefined;
}

/** Options of `parseQueryString`. */
export interface ParseFlatQueryOptions extends ParseQueryOptions {
  /** With `false`, every value stays a string. */
  normalizeValue?: boolean | undefined;
}

const PARSE_OPTIONS = ["plusAsSpace"];

type FlatField = FlatValue | readonly FlatValue[] | undefined;

/** Writes strings, numbers, bigints, Decimals and booleans as `?key=value&...`. An array repeats its key, and `undefined` is left out. */
function generateQueryString<Params extends object & { [Key in keyof Params]: FlatField }>(
  params: Params | ReadonlyMap<string, FlatField>,
  options?: GenerateQueryOptions,
): string {
  checkOptionNames(options, ["safeChars"], 'generateQueryString(params, { safeChars: "/" })');
  const writeField = fieldWriter(checkedString("safeChars", options?.safeChars ?? DEFAULT_SAFE_CHARS));
  const entries = entriesOf(params);
  if (!entries) throw wrongType("params", "a plain object or a Map", params);
  const fields = [...entries].flatMap(([key, value]) =>
    (value === undefined ? [] : [value].flat()).map((item) =>
      writeField(checkedString("a key", key), () => writeFlatValue(item)),
    ),
  );
  return fields.length === 0 ? "" : `?${fields.join("&")}`;
}

/** Writes any JSON value, with bigints and Decimals, as one field of URL-safe base64. */
function generateBase64QueryString(value: unknown, options?: GenerateBase64QueryOptions): string {
  checkOptionNames(options, ["fieldName"], 'generateBase64QueryString(value, { fieldName: "data" })');
  const key = checkedString("fieldName", options?.fieldName ?? "q");
  return `?${fieldWriter(DEFAULT_SAFE_CHARS)(key, () => writeBase64Value(value))}`;
}

/** Reads the flat form, leaving every value a string. */
function parseQueryString(
  query: QuerySource,
  options: ParseFlatQueryOptions & { normalizeValue: false },
): ParsedQuery<string>;
/** Reads the flat form: booleans, whole numbers (bigints where a number would round), Decimals and strings. */
function parseQueryString(query: QuerySource, options?: ParseFlatQueryOptions): ParsedQuery<FlatValue>;
function parseQueryString(query: QuerySource, options?: ParseFlatQueryOptions): ParsedQuery<FlatValue> {
  checkOptionNames(options, ["normalizeValue", "plusAsSpace"], "parseQueryString(query, { normalizeValue: false })");
  return readFields(query, options?.plusAsSpace, (options?.normalizeValue ?? true) ? readFlatValue : String);
}

/** Reads a query string whose every field is base64 JSON. */
function parseBase64QueryString(query: QuerySource, options?: ParseQueryOptions): ParsedQuery<JsonValue> {
  checkOptionNames(options, PARSE_OPTIONS, "parseBase64QueryString(query, { plusAsSpace: true })");
  return readFields(query, options?.plusAsSpace, readBase64Value);
}

/** Reads each field in whichever form it has. A word that happens to be base64 JSON is read as that JSON. */
function parse(query: QuerySource, options?: ParseQueryOptions): ParsedQuery<JsonValue> {
  checkOptionNames(options, PARSE_OPTIONS, "parse(query, { plusAsSpace: true })");
  return readFields(query, options?.plusAsSpace, (text) => {
    const flat = readFlatValue(text);
    const json = typeof flat === "string" ? detectBase64Value(text) : undefined;
    return json === undefined ? flat : json;
  });
}

/** Typed and base64 query strings, interchangeable with those of the Python package Query-String-Manager. */
export const QueryStringManager = {
  generateQueryString,
  generateBase64QueryString,
  parseQueryString,
  parseBase64QueryString,
  parse,
} as const;
