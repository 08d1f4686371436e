// How `urlencode` spells a value that is not a string.
import { describeType, isBytes } from "../error/arguments.js";
import { excerpt } from "../error/printable.js";
import { ValueError } from "../error/value-error.js";
import { backslashEscape } from "./codecs/transcode.js";
import { byteString, type TextOrBytes } from "./text-or-bytes.js";

const MAX_DEPTH = 256;
const NAMED_ESCAPES: Record<string, string> = { "\t": "\\t", "\n": "\\n", "\r": "\\r", "\\": "\\\\", "'": "\\'" };
const SPECIAL_IN_TEXT = /[\p{C}\p{Z}\\']/gu;
const SPECIAL_IN_BYTES = /[^ -~]|[\\']/g;

export const isList = (value: unknown): value is unknown[] | Set<unknown> =>
  Array.isArray(value) || value instanceof Set;

/** Whether a class gives its instances a text of their own, as URL and Decimal do. */
function hasOwnSpelling(value: object): boolean {
  const inherited = Object.getPrototypeOf(value)?.toString;
  return typeof inherited === "function" && value.toString === inherited && !/^\[object /.test(value.toString());
}

const fieldName = (key: TextOrBytes | undefined) =>
  key === undefined ? "a key" : `the value of ${excerpt(byteString(key))}`;

/** A single value as text. `key` names it in errors; without one, the value is itself a key. */
export function formValue(value: unknown, key?: TextOrBytes): TextOrBytes {
  if (typeof value === "string" || isBytes(value)) return value;
  if (typeof value === "number" || typeof value === "boolean" || typeof value === "bigint") return String(value);
  if (value instanceof Date) {
    if (Number.isNaN(value.getTime())) throw new ValueError(`${fieldName(key)} is an invalid Date`);
    return value.toISOString();
  }
  if (isList(value)) return pythonLiteral(value, key, 0);
  const isObject = typeof value === "object" && value !== null;
  if (isObject && hasOwnSpelling(value)) return value.toString();
  const advice = isObject ? "; for nested data use flattenQuery, or QueryStringManager.generateBase64QueryString" : "";
  throw new TypeError(`${fieldName(key)} is ${describeType(value)}, which a form cannot hold${advice}`);
}

function quoted(text: string, special: RegExp): string {
  const mark = text.includes("'") && !text.includes('"') ? '"' : "'";
  const escaped = text.replace(special, (char) => {
    if (char === " " || (char === "'" && mark === '"')) return char;
    return NAMED_ESCAPES[char] ?? backslashEscape(char.codePointAt(0) as number);
  });
  return mark + escaped + mark;
}

/** A list that is not spread over repeated keys is written as Python prints it: `['a', 1, None]`. */
function pythonLiteral(value: unknown, key: TextOrBytes | undefined, depth: number): string {
  if (value === null || value === undefined) return "None";
  if (typeof value === "boolean") return value ? "True" : "False";
  if (typeof value === "number" || typeof value === "bigint") return String(value);
  if (isList(value)) {
    if (depth === MAX_DEPTH) throw new ValueError(`${fieldName(key)} contains itself or is nested too deeply`);
    return `[${Array.from(value, (item) => pythonLiteral(item, key, depth + 1)).join(", ")}]`;
  }
  const text = formValue(value, key);
  return typeof text === "string" ? quoted(text, SPECIAL_IN_TEXT) : `b${quoted(byteString(text), SPECIAL_IN_BYTES)}`;
}
