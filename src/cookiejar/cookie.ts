import { checkOptions } from "../error/arguments.js";
import { printable } from "../error/printable.js";
import { fromHeaderBytes } from "../message/headers/syntax.js";
import { type CookieFields, type CookieOptions, checkedOptions, checkedPair } from "./fields.js";

/** A cookie as plain data, such as `JSON.parse(JSON.stringify(cookie))`. */
export interface CookieInit extends CookieOptions {
  name: string;
  value: string | number;
}

const CHECKED = Symbol("checked");

/** Browsers and Python keep cookies that are one bare word, so their files hold some. */
const pairOf = ({ name, value }: CookieFields): string => (name === "" ? value : `${name}=${value}`);

/** One cookie. It never changes: `replace` makes another. */
export class Cookie {
  readonly name: string;
  /** As the server wrote it, with any quotes and escapes. Bytes are read as UTF-8 or, failing that, as Latin-1. */
  readonly value: string;
  /** With a leading dot when subdomains match; empty for a cookie that was given none. */
  readonly domain: string;
  readonly path: string;
  readonly secure: boolean;
  readonly httpOnly: boolean;
  /** Seconds since 1970; null for a session cookie. */
  readonly expires: number | null;
  /** Other attributes, such as SameSite. One without a value is null. */
  readonly rest: Readonly<Record<string, string | null>>;
  /** Null where text and bytes are the same, as they mostly are: a large file holds a million cookies. */
  readonly #bytes: CookieFields | null;
  #pair: string | null;

  constructor(name: string, value: string | number, options?: CookieOptions);
  /** @internal */
  constructor(checked: typeof CHECKED, fields: CookieFields, asText: boolean);
  constructor(name: string | typeof CHECKED, value: unknown, options?: CookieOptions | boolean) {
    const fields =
      name === CHECKED
        ? (value as CookieFields)
        : { ...checkedPair(name, value), ...checkedOptions(options as CookieOptions) };
    this.name = fromHeaderBytes(fields.name);
    this.value = fromHeaderBytes(fields.value);
    this.domain = fields.domain;
    this.path = fields.path;
    this.secure = fields.secure;
    this.httpOnly = fields.httpOnly;
    this.expires = fields.expires;
    this.rest = Object.freeze(fields.rest);
    this.#bytes = this.name === fields.name && this.value === fields.value ? null : fields;
    this.#pair = options === true ? pairOf(this) : null;
    Object.freeze(this);
  }

  /**
   * Takes over fields that need no checking. With `asText`, a Cookie header gets the text and not its bytes.
   * @internal
   */
  static of(fields: CookieFields, asText = false): Cookie {
    return new Cookie(CHECKED, fields, asText);
  }

  /** @internal */
  get fields(): CookieFields {
    return this.#bytes ?? this;
  }

  /**
   * Its part of a Cookie header.
   * @internal
   */
  get pair(): string {
    this.#pair ??= pairOf(this.fields);
    return this.#pair;
  }

  /** Whether it is a session cookie. */
  get discard(): boolean {
    return this.expires === null;
  }

  /** Whether its time has passed at `now`, in seconds since 1970. */
  isExpired(now: number = Date.now() / 1000): boolean {
    return this.expires !== null && this.expires <= now;
  }

  /** Whether it has this attribute of `rest`, in any case. As in Python, HttpOnly counts as one. */
  hasNonstandardAttr(name: string): boolean {
    return (this.httpOnly && name.toLowerCase() === "httponly") || this.#attribute(name) !== undefined;
  }

  /** The value of an attribute of `rest`, named in any case, or null. */
  getNonstandardAttr(name: string): string | null {
    return this.#attribute(name) ?? null;
  }

  #attribute(name: string): string | null | undefined {
    return Object.entries(this.rest).findLast(([key]) => key.toLowerCase() === name.toLowerCase())?.[1];
  }

  /** A copy with some fields changed. */
  replace(changes: Partial<CookieInit>): Cookie {
    checkOptions(changes, "cookie.replace({ value })");
    const given = Object.entries(changes ?? {}).filter(([, change]) => change !== undefined);
    const { name, value, ...options }: CookieInit = { ...this, ...Object.fromEntries(given) };
    // What is not changed keeps its bytes, which may not be UTF-8.
    const pair = name === this.name && value === this.value ? this.fields : checkedPair(name, value);
    return Cookie.of({
      name: name === this.name ? this.fields.name : pair.name,
      value: value === this.value ? this.fields.value : pair.value,
      ...checkedOptions(options),
    });
  }

  /** `<Cookie name=value for domain/path>`, as in Python. */
  toString(): string {
    return printable(`<Cookie ${this.name}=${this.value} for ${this.domain}${this.path}>`);
  }
}

/** The value of a Cookie header that carries these cookies. */
export function cookieHeader(cookies: readonly Cookie[]): string {
  let header = "";
  for (const { pair } of cookies) header = header === "" ? pair : `${header}; ${pair}`;
  return header;
}
