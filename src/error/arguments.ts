// Checks for callers that have no compiler to stop them.

import { excerpt } from "./printable.js";
import { ValueError } from "./value-error.js";

/** Names a value's type for a message, never its content: "a number", "null", "an Array". */
export function describeType(value: unknown): string {
  if (value === null || value === undefined) return String(value);
  const name = typeof value === "object" ? (value.constructor?.name ?? "Object") : typeof value;
  return `${/^[aeio]/i.test(name) ? "an" : "a"} ${name}`;
}

/** The error for an argument of the wrong type. */
export function wrongType(name: string, expected: string, value: unknown): TypeError {
  return new TypeError(`${name} must be ${expected}, not ${describeType(value)}`);
}

/** Refuses a positional value where the options object belongs. `usage` is the right call: `quote(s, { safe: "" })`. */
export function checkOptions(options: unknown, usage: string): void {
  if (options === undefined) return;
  if (typeof options !== "object" || options === null || Array.isArray(options) || Symbol.toStringTag in options) {
    throw new TypeError(`optional arguments go in an options object, as in ${usage}; got ${describeType(options)}`);
  }
}

/** Like `checkOptions`, and refuses a key that is not in `known`, suggesting the one that was probably meant. */
export function checkOptionNames(options: object | undefined, known: readonly string[], usage: string): void {
  checkOptions(options, usage);
  for (const name in options) {
    if (known.includes(name) || (options as Record<string, unknown>)[name] === undefined) continue;
    if (name === "timeout") {
      throw new TypeError("timeout is ambiguous (Python counts seconds, Node milliseconds): use timeoutMs");
    }
    const folded = name.replaceAll("_", "").toLowerCase();
    const meant = known.find((candidate) => [folded, `${folded}ms`].includes(candidate.toLowerCase()));
    const advice = meant ? `did you mean ${meant}?` : `the options are ${known.join(", ")}`;
    throw new TypeError(`unknown option ${excerpt(name)}: ${advice}`);
  }
}

export function checkedString(name: string, value: unknown): string {
  if (typeof value !== "string") throw wrongType(name, "a string", value);
  return value;
}

/** The text of a `url` argument, whether or not it is valid. */
export function hrefOf(url: string | URL): string {
  if (typeof url !== "string" && !(url instanceof URL)) throw wrongType("url", "a string or a URL", url);
  return String(url);
}

/** Refuses anything but a boolean: the text "false" would count as true. */
export function checkedFlag<Fallback>(name: string, flag: boolean | undefined, fallback: Fallback): boolean | Fallback {
  if (flag !== undefined && typeof flag !== "boolean") throw wrongType(name, "a boolean", flag);
  return flag ?? fallback;
}

/** A number from zero up, Infinity included. */
export function checkedAmount<Other>(name: string, value: number | undefined, fallback: Other): number | Other {
  if (value === undefined) return fallback;
  if (typeof value !== "number") throw wrongType(name, "a number", value);
  if (!(value >= 0)) throw new ValueError(`${name} must be zero or more, not ${value}`);
  return value;
}

/** A whole number from zero up, Infinity included. */
export function checkedCount(name: string, value: number | undefined, fallback: number): number {
  const count = checkedAmount(name, value, fallback);
  if (count !== Math.floor(count)) throw new ValueError(`${name} must be a whole number, not ${count}`);
  return count;
}

/** A function, or nothing. */
export function checkedFunction<Given>(name: string, value: Given): Given {
  if (value != null && typeof value !== "function") throw wrongType(name, "a function", value);
  return value;
}

export function checkedChoice<Choice extends string>(name: string, value: Choice, choices: readonly Choice[]): Choice {
  if (choices.includes(value)) return value;
  throw new ValueError(`${name} must be one of ${choices.join(", ")}, not ${excerpt(checkedString(name, value))}`);
}

/** The items of any iterable but a string, which would pass for a list of its characters. */
export function checkedList<Item>(name: string, items: Iterable<Item>, expected = "an array"): Item[] {
  if (typeof items !== "object" || !items?.[Symbol.iterator]) throw wrongType(name, expected, items);
  return [...items];
}

/** `get_method` as it is spelled here. */
export function camelCased(name: string): string {
  return name.replace(/_(.)/g, (_, next: string) => next.toUpperCase());
}

/** A member that was given under one of Python's `names` would silently never be read. */
export function refusePythonSpellings(owner: object, label: string, names: readonly string[]): void {
  for (const name of names) {
    if (name in owner) throw new TypeError(`${label}.${name} is spelled ${label}.${camelCased(name)} here`);
  }
}

/** Whether it is a Uint8Array, also of another realm: under jsdom a Buffer is no instance of the global class. */
export function isBytes(value: unknown): value is Uint8Array {
  return ArrayBuffer.isView(value) && (value as Uint8Array)[Symbol.toStringTag] === "Uint8Array";
}
