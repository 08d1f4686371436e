// Checks for callers that have no compiler to stop them.
import { excerpt } from "./printable.js";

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
export function checkOptionNames(options: object | undefined, known: ReadonlySet<string>, usage: string): void {
  checkOptions(options, usage);
  for (const name in options) {
    if (known.has(name) || (options as Record<string, unknown>)[name] === undefined) continue;
    if (name === "timeout") {
      throw new TypeError("timeout is ambiguous (Python counts seconds, Node milliseconds): use timeoutMs");
    }
    const folded = name.replaceAll("_", "").toLowerCase();
    const meant = [...known].find((candidate) => [folded, `${folded}ms`].includes(candidate.toLowerCase()));
    const advice = meant ? `did you mean ${meant}?` : `the options are ${[...known].join(", ")}`;
    throw new TypeError(`unknown option ${excerpt(name)}: ${advice}`);
  }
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
