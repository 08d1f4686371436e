// What both forms share: a query string as `key=value` fields, and errors that name their field.
import { wrongType } from "../error/arguments.js";
import { excerpt } from "../error/printable.js";
import { ValueError } from "../error/value-error.js";
import { quote } from "../parse/quote.js";
import { unquote, unquotePlus } from "../parse/unquote.js";

/** A query string, with or without its `?`, or an object that holds one. */
export type QuerySource = string | URL | URLSearchParams;

/** Parsed fields by key. A repeated key has an array of its values. */
export type ParsedQuery<Value> = Record<string, Value | Value[]>;

export const DEFAULT_SAFE_CHARS = ";/?!:@&=+$,.";

/** Reads every field, passing its unquoted value through `readValue`. */
export function readFields<Value>(
  source: QuerySource,
  plusAsSpace: boolean | undefined,
  readValue: (text: string) => Value,
): ParsedQuery<Value> {
  // A URLSearchParams writes its spaces as "+", however it was filled.
  const isForm = source instanceof URLSearchParams || (plusAsSpace ?? source instanceof URL);
  const decode = isForm ? unquotePlus : unquote;
  const valuesByKey = new Map<string, [Value, ...Value[]]>();
  for (const field of queryText(source).split("&")) {
    if (field === "") continue;
    const equals = field.indexOf("=");
    if (equals < 0) throw new ValueError(`field ${excerpt(field)} has no "="`);
    const key = decode(field.slice(0, equals));
    const value = inField(key, () => readValue(decode(field.slice(equals + 1))));
    const values = valuesByKey.get(key);
    if (values) values.push(value);
    else valuesByKey.set(key, [value]);
  }
  // Unlike assignment, fromEntries makes "__proto__" an ordinary key.
  return Object.fromEntries(Array.from(valuesByKey, ([key, values]) => [key, values.length > 1 ? values : values[0]]));
}

export function queryText(source: QuerySource): string {
  if (typeof source === "string") return source.startsWith("?") ? source.slice(1) : source;
  if (source instanceof URL) return source.search.slice(1);
  if (source instanceof URLSearchParams) return source.toString();
  throw wrongType("the query string", "a string, a URL or a URLSearchParams", source);
}

/** Returns a writer of `key=value`. Whatever `safeChars` holds, it escapes what a reader would take for syntax. */
export function fieldWriter(safeChars: string): (key: string, writeValue: () => string) => string {
  const inValue = { safe: safeChars.replace(/[&+#%]/g, "") };
  const inKey = { safe: inValue.safe.replaceAll("=", "") };
  return (key, writeValue) => inField(key, () => `${quote(key, inKey)}=${quote(writeValue(), inValue)}`);
}

function inField<Result>(key: string, work: () => Result): Result {
  try {
    return work();
  } catch (error) {
    throw error instanceof ValueError
      ? new ValueError(`field ${excerpt(key)}: ${error.message}`, { cause: error })
      : error;
  }
}
