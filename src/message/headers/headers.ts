// Values hold one character a byte (Latin-1), as in Python. What a caller adds is checked here, once, so that no later
// layer can be made to write a second header.
import { trapStrayFields } from "../../containers/stray-fields.js";
import { wrongType } from "../../error/arguments.js";
import { ValueError } from "../../error/index.js";
import { excerpt, printable } from "../../error/printable.js";
import { dispositionFilename, headerParameter, mediaType } from "./parameters.js";
import { CONTROL_CHARACTER, isSecretHeader, TOKEN, trimSpace } from "./syntax.js";

/** A header's value. An array repeats the header, null removes it and its default, and undefined is no value. */
export type HeaderValue = string | number | bigint | readonly (string | number)[] | null | undefined;

/** An object whose type is an interface, which no Record accepts. Unlike `object`, it leaves literals checked. */
export type TypedByInterface = object & { valueOf(): unknown };

/** Headers as an object, as pairs (a Map, a standard `Headers`) or as our `Headers`. */
export type HeadersInit =
  Readonly<Record<string, HeaderValue>> | TypedByInterface | Iterable<readonly [string, HeaderValue] | string[]>;

/**
 * How far a request's header travels: with every redirect, with those inside its origin, only to this URL, or only in
 * this one exchange because a handler works it out anew each time.
 */
export type HeaderScope = "call" | "origin" | "url" | "exchange";

export interface HeaderField {
  readonly name: string;
  /** The name in lower case. */
  readonly key: string;
  readonly value: string;
  readonly scope: HeaderScope;
}

export interface RawFields {
  joined(key: string): string | null;
  decodeAll(): HeaderField[];
}

export function checkedField(name: string, value: unknown, scope: HeaderScope = "call"): HeaderField {
  if (typeof name !== "string") throw wrongType("a header name", "a string", name);
  if (!TOKEN.test(name)) {
    // What follows a colon is probably a value, and may be a secret.
    const shown = excerpt(name.replace(/:.+/s, ":..."));
    throw new ValueError(`invalid header name ${shown}: it must be one word, with no space, colon or line break`);
  }
  if (typeof value !== "string" && typeof value !== "number" && typeof value !== "bigint") {
    throw wrongType(`the value of header ${name}`, "a string or a number", value);
  }
  const text = String(value);
  if (CONTROL_CHARACTER.test(text)) {
    throw new ValueError(`invalid value for header ${name}: it holds a line break or another control character`);
  }
  return { name, key: name.toLowerCase(), value: trimSpace(text), scope };
}

const NONE: readonly string[] = [];

function pairsOf(init: HeadersInit): Iterable<readonly [string, HeaderValue]> {
  if (typeof init !== "object" || init === null) throw wrongType("headers", "an object, pairs or a Headers", init);
  if (!(Symbol.iterator in init)) return Object.entries(init);
  return Array.from(init as Iterable<unknown>, (pair) => {
    if (!Array.isArray(pair) || pair.length !== 2) throw wrongType("each header", "a [name, value] pair", pair);
    return pair as [string, HeaderValue];
  });
}

// biome-ignore format: one letter a line would be no clearer
type Capital = "A" | "B" | "C" | "D" | "E" | "F" | "G" | "H" | "I" | "J" | "K" | "L" | "M"
  | "N" | "O" | "P" | "Q" | "R" | "S" | "T" | "U" | "V" | "W" | "X" | "Y" | "Z";

/** HTTP headers: case-insensitive to look up, in their own order and case to iterate. */
export class Headers implements Iterable<[string, string]> {
  /** As in Python, `headers["ETag"]` reads and writes a header. A name with a capital or a hyphen can be no method's. */
  [name: `${Capital}${string}` | `${string}-${string}`]: string | undefined;
  #decoded: HeaderField[] = [];
  /** A reply's headers stay as they came until more than a look-up is asked of them. */
  #raw: RawFields | null = null;
  /** The lower-case names that were given as null. */
  #declined: readonly string[] = NONE;

  static {
    trapStrayFields(Headers.prototype, {
      // A subclass's own properties stay properties.
      isInstance: (receiver) => #raw in receiver && Object.getPrototypeOf(receiver) === Headers.prototype,
      read: (headers, name) => headers.get(name) ?? undefined,
      write(headers, name, value) {
        headers.update([[name, value as HeaderValue]]);
        return true;
      },
    });
  }

  constructor(init?: HeadersInit | null) {
    if (init !== undefined && init !== null) this.update(init);
  }

  get #fields(): HeaderField[] {
    if (this.#raw) this.#fields = this.#raw.decodeAll();
    return this.#decoded;
  }

  set #fields(fields: HeaderField[]) {
    this.#decoded = fields;
    this.#raw = null;
  }

  /**
   * Takes over fields that need no checking.
   * @internal
   */
  static of(fields: HeaderField[] | RawFields): Headers {
    const headers = new Headers();
    if (Array.isArray(fields)) headers.#decoded = fields;
    else headers.#raw = fields;
    return headers;
  }

  /** @internal */
  copy(): Headers {
    const copy = Headers.of(this.#fields.slice());
    copy.#declined = this.#declined;
    return copy;
  }

  /**
   * Whether a default is wanted for this lower-case name: it is neither set nor was it given as null.
   * @internal
   */
  wants(key: string): boolean {
    return this.field(key) === undefined && !this.#declined.includes(key);
  }

  /** @internal */
  get fields(): readonly HeaderField[] {
    return this.#fields;
  }

  /**
   * The first field with this lower-case name.
   * @internal
   */
  field(key: string): HeaderField | undefined {
    for (const field of this.#fields) if (field.key === key) return field;
    return undefined;
  }

  /**
   * Replaces every field of the same name.
   * @internal
   */
  put(field: HeaderField): void {
    const first = this.field(field.key);
    if (!first) {
      // `push` would leave room for sixteen more in every waiting request.
      this.#fields = this.#fields.toSpliced(this.#fields.length, 0, field);
      return;
    }
    this.#fields = this.#fields.with(this.#fields.indexOf(first), field);
    this.retain((other) => other === field || other.key !== field.key);
  }

  /** @internal */
  retain(keep: (field: HeaderField) => boolean): void {
    this.#fields = this.#fields.filter(keep);
  }

  /** @internal */
  rescope(scopeOf: (field: HeaderField) => HeaderScope): void {
    this.#fields = this.#fields.map((field) => ({ ...field, scope: scopeOf(field) }));
  }

  /**
   * `get`, for a name in lower case.
   * @internal
   */
  joined(key: string): string | null {
    if (this.#raw) return this.#raw.joined(key);
    let joined: string | null = null;
    for (const field of this.#decoded) {
      if (field.key === key) joined = joined === null ? field.value : `${joined}, ${field.value}`;
    }
    return joined;
  }

  /** The value; else `fallback`, or null. The values of a repeated header are joined by `", "`. */
  get<Fallback = null>(name: string, fallback?: Fallback): string | NoInfer<Fallback> {
    return this.joined(name.toLowerCase()) ?? ((fallback ?? null) as Fallback);
  }

  /** Each value of a header, in order. */
  getAll(name: string): string[] {
    const key = name.toLowerCase();
    return this.#fields.filter((field) => field.key === key).map((field) => field.value);
  }

  /** Whether the header is present. */
  has(name: string): boolean {
    return this.field(name.toLowerCase()) !== undefined;
  }

  /** Gives the header this one value. */
  set(name: string, value: string | number): void {
    this.put(checkedField(name, value));
  }

  /** Adds a value, keeping those the header has. */
  append(name: string, value: string | number): void {
    this.#fields = this.#fields.toSpliced(this.#fields.length, 0, checkedField(name, value));
  }

  /** Removes the header. */
  delete(name: string): void {
    const key = name.toLowerCase();
    this.retain((field) => field.key !== key);
  }

  /** Replaces each header that `init` names; a null value removes it. A bad header leaves all as they were. */
  update(init: HeadersInit): void {
    const given = init instanceof Headers ? init : Headers.#read(init);
    if (this.#fields.length > 0) {
      const replaced = new Set([...given.#declined, ...given.#fields.map((field) => field.key)]);
      this.retain((field) => !replaced.has(field.key));
    }
    this.#fields = this.#fields.length > 0 ? this.#fields.concat(given.#fields) : given.#fields.slice();
    if (given.#declined.length > 0) this.#declined = [...new Set([...this.#declined, ...given.#declined])];
  }

  static #read(init: HeadersInit): Headers {
    const headers = new Headers();
    for (const [name, value] of pairsOf(init)) {
      if (value === null) headers.#declined = [...headers.#declined, String(name).toLowerCase()];
      else if (Array.isArray(value)) for (const item of value) headers.#fields.push(checkedField(name, item));
      else if (value !== undefined) headers.#fields.push(checkedField(name, value));
    }
    return headers;
  }

  /** The media type in lower case, without parameters; `text/plain` when none is given, as in Python. */
  getContentType(): string {
    return mediaType(this.get("content-type")) || "text/plain";
  }

  /** The Content-Type's charset in lower case, or null. */
  getContentCharset(): string | null {
    return headerParameter(this.get("content-type"), "charset")?.toLowerCase() ?? null;
  }

  /** The file name in Content-Disposition, or null. The server chose it: do not use it as a path unchecked. */
  getFilename(): string | null {
    return dispositionFilename(this.field("content-disposition")?.value ?? null);
  }

  /** The names, one for each header line. */
  keys(): IterableIterator<string> {
    return this.#fields.map((field) => field.name).values();
  }

  /** The values, one for each header line. */
  values(): IterableIterator<string> {
    return this.#fields.map((field) => field.value).values();
  }

  /** A `[name, value]` pair for each header line. */
  entries(): IterableIterator<[string, string]> {
    return this.#fields.map((field): [string, string] => [field.name, field.value]).values();
  }

  /** Python's name for `entries`, as an array. */
  items(): [string, string][] {
    return [...this];
  }

  [Symbol.iterator](): IterableIterator<[string, string]> {
    return this.entries();
  }

  /** One `Name: value` line for each header. */
  toString(): string {
    return this.#fields.map((field) => `${field.name}: ${field.value}\n`).join("");
  }

  /** The `[name, value]` pairs. */
  toJSON(): [string, string][] {
    return [...this];
  }

  /** @internal */
  [Symbol.for("nodejs.util.inspect.custom")](): string {
    const lines = this.#fields.map(({ name, value }) => `${name}: ${isSecretHeader(name) ? "***" : value}`);
    return `Headers {${lines.map((line) => `\n  ${printable(line)}`).join("")}${lines.length > 0 ? "\n" : ""}}`;
  }
}
