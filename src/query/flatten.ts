// Nested data as the bracketed keys of PHP, Rails, Stripe and `qs`.
import { checkOptionNames, wrongType } from "../error/arguments.js";
import { excerpt } from "../error/printable.js";
import { ValueError } from "../error/value-error.js";
import { formValue, isList } from "../parse/form-values.js";
import { entriesOf } from "./values.js";

/** Options of `flattenQuery`. */
export interface FlattenOptions {
  /** How an array is written: `a[0]=x` (the default), `a[]=x`, `a=x` for each item, or `a=x,y`. */
  arrays?: "indices" | "brackets" | "repeat" | "comma" | undefined;
}

type ArrayStyle = NonNullable<FlattenOptions["arrays"]>;

const STYLES: readonly ArrayStyle[] = ["indices", "brackets", "repeat", "comma"];

export const MAX_LEVELS = 32;

export function tooManyLevels(key: string): ValueError {
  return new ValueError(`the key ${excerpt(key)} is nested more than ${MAX_LEVELS} levels deep`);
}

/** A class's instance has fields, unless it has a text of its own or keeps its content elsewhere, as a Blob does. */
function fieldsOf(value: unknown): Iterable<[unknown, unknown]> | undefined {
  if (value instanceof URLSearchParams) return value;
  const isRecord = typeof value === "object" && value !== null && !isList(value) && !ArrayBuffer.isView(value);
  return entriesOf(value) ?? (isRecord && String(value) === "[object Object]" ? Object.entries(value) : undefined);
}

function textOf(value: unknown, key?: string): string {
  const text = formValue(value, key);
  if (typeof text === "string") return text;
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(text);
  } catch {
    throw new ValueError(`${key === undefined ? "a key" : `the value of ${excerpt(key)}`} is bytes that are not UTF-8`);
  }
}

const isPresent = (value: unknown): boolean => value !== null && value !== undefined;

function joined(items: readonly unknown[], key: string): string {
  if (items.some((item) => isList(item) || fieldsOf(item))) {
    throw new ValueError(`${excerpt(key)} holds an object or an array, which arrays: "comma" cannot write`);
  }
  return items.map((item) => textOf(item, key)).join(",");
}

function addPairs(pairs: [string, string][], key: string, value: unknown, style: ArrayStyle, level: number): void {
  if (!isPresent(value)) return;
  if (level > MAX_LEVELS) throw tooManyLevels(key);
  const fields = fieldsOf(value);
  if (fields) {
    for (const [name, field] of fields) addPairs(pairs, `${key}[${textOf(name)}]`, field, style, level + 1);
  } else if (!isList(value)) {
    pairs.push([key, textOf(value, key)]);
  } else if (style === "comma") {
    const items = [...value].filter(isPresent);
    if (items.length > 0) pairs.push([key, joined(items, key)]);
  } else {
    for (const [index, item] of [...value].entries()) {
      const suffix = style === "indices" ? `[${index}]` : style === "brackets" ? "[]" : "";
      // A repeated key is no deeper, but an array that holds itself must end too.
      addPairs(pairs, key + suffix, item, style, suffix || isList(item) ? level + 1 : level);
    }
  }
}

/**
 * Nested data as `[key, value]` pairs with bracketed keys, for `urlencode`, `params` or `data`. Values are spelled as
 * `urlencode` spells them, and `null` and `undefined` are left out.
 */
export function flattenQuery(data: object, options?: FlattenOptions): [string, string][] {
  checkOptionNames(options, ["arrays"], 'flattenQuery(data, { arrays: "brackets" })');
  const style = options?.arrays ?? "indices";
  if (!STYLES.includes(style))
    throw new ValueError(`arrays must be one of ${STYLES.join(", ")}, not ${excerpt(String(style))}`);
  const fields = fieldsOf(data);
  if (!fields) throw wrongType("data", "an object or a Map", data);
  const pairs: [string, string][] = [];
  for (const [name, value] of fields) addPairs(pairs, textOf(name), value, style, 0);
  return pairs;
}
