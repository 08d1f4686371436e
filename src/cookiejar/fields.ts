// What a cookie may hold. Whatever passes these checks is one pair in a Cookie header and one row in a file.
import { checkedFlag, checkOptionNames, wrongType } from "../error/arguments.js";
import { ValueError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { TOKEN, toHeaderBytes, trimSpace } from "../message/headers/syntax.js";
import { escapeUnsendable } from "../message/url/target.js";
import { checkedDomain } from "./domains.js";

/** What a cookie has besides its name and value. */
export interface CookieOptions {
  /** `"example.org"` for that host alone, `".example.org"` with its subdomains. Default: whichever a call names. */
  domain?: string | null;
  /** Default `"/"`. */
  path?: string | null;
  /** Seconds since 1970, or a Date. Default null: a session cookie. */
  expires?: number | Date | null;
  /** Send it over HTTPS only. */
  secure?: boolean;
  /** Kept for browsers that share the file; it changes nothing here. */
  httpOnly?: boolean;
  /** Other attributes, such as SameSite. One without a value is null. */
  rest?: Readonly<Record<string, string | null>>;
}

/** Checked fields, with name and value as bytes, one a character. */
export interface CookieFields {
  readonly name: string;
  readonly value: string;
  readonly domain: string;
  readonly path: string;
  readonly expires: number | null;
  readonly secure: boolean;
  readonly httpOnly: boolean;
  readonly rest: Readonly<Record<string, string | null>>;
}

/** The end of the year 9999, past which neither HTTP nor Python can write a date. */
const LATEST_EXPIRY = 253_402_300_799;
export const NO_ATTRIBUTES: CookieFields["rest"] = /* @__PURE__ */ Object.freeze({});
/** A tab is among these because cookies.txt cannot hold one. */
export const BREAKS_COOKIE = /[\x00-\x1f\x7f;]/;

const OPTION_NAMES = ["domain", "path", "expires", "secure", "httpOnly", "rest"];

/** The nearest whole second that every format can write. */
export function toExpiry(seconds: number): number {
  return Math.max(0, Math.min(Math.floor(seconds), LATEST_EXPIRY));
}

/** Why a name and value cannot be sent as one cookie, or null if they can. It never shows the value. */
export function pairFault(name: string, value: string): string | null {
  if (BREAKS_COOKIE.test(name) || name.includes("=")) {
    return `the cookie name ${excerpt(name.replace(/=.+/s, "=..."), 40)} holds "=", ";" or a control character`;
  }
  if (!BREAKS_COOKIE.test(value)) return null;
  return `the value of cookie ${excerpt(name, 40)} holds ";" or a control character; percent-encode it`;
}

/** A caller's path, spelled as a request's is. */
export function checkedPath(path: unknown): string {
  if (typeof path !== "string") throw wrongType("path", "a string", path);
  if (path[0] !== "/") throw new ValueError(`invalid cookie path ${excerpt(path)}: it must start with "/"`);
  return escapeUnsendable(path);
}

function checkedExpiry(expires: unknown): number | null {
  if (expires === null || expires === undefined) return null;
  const seconds = expires instanceof Date ? toExpiry(expires.getTime() / 1000) : expires;
  if (typeof seconds !== "number") throw wrongType("expires", "seconds since 1970, a Date or null", expires);
  if (!Number.isFinite(seconds)) throw new ValueError("expires is not a time; a session cookie has null");
  if (seconds > LATEST_EXPIRY) {
    throw new ValueError(`expires counts seconds, and ${seconds} is past the year 9999: divide milliseconds by 1000`);
  }
  return toExpiry(seconds);
}

function checkedAttributes(rest: CookieOptions["rest"]): CookieFields["rest"] {
  if (rest === undefined) return NO_ATTRIBUTES;
  if (typeof rest !== "object" || rest === null || Symbol.iterator in rest) throw wrongType("rest", "an object", rest);
  for (const [name, value] of Object.entries(rest)) {
    if (value !== null && typeof value !== "string") throw wrongType("each value of rest", "a string or null", value);
    if (!TOKEN.test(name) || BREAKS_COOKIE.test(value ?? "")) {
      throw new ValueError(`invalid cookie attribute ${excerpt(name)}: it must be one word, with a value on one line`);
    }
  }
  return { ...rest };
}

/** A caller's attributes. */
export function checkedOptions(options: CookieOptions | undefined): Omit<CookieFields, "name" | "value"> {
  checkOptionNames(options, OPTION_NAMES, "set(name, value, { domain })");
  return {
    domain: checkedDomain(options?.domain ?? ""),
    path: checkedPath(options?.path ?? "/"),
    expires: checkedExpiry(options?.expires),
    secure: checkedFlag("secure", options?.secure, false),
    httpOnly: checkedFlag("httpOnly", options?.httpOnly, false),
    rest: checkedAttributes(options?.rest),
  };
}

/** A caller's name and value, as UTF-8. */
export function checkedPair(name: unknown, value: unknown): Pick<CookieFields, "name" | "value"> {
  if (typeof name !== "string") throw wrongType("a cookie's name", "a string", name);
  if (typeof value !== "string" && typeof value !== "number" && typeof value !== "bigint") {
    throw wrongType(`the value of cookie ${excerpt(name, 40)}`, "a string or a number", value);
  }
  const fault = trimSpace(name) === "" ? "a cookie's name cannot be empty" : pairFault(name, String(value));
  if (fault) throw new ValueError(fault);
  return { name: toHeaderBytes(trimSpace(name)), value: toHeaderBytes(trimSpace(String(value))) };
}
