// Reads a Set-Cookie header by RFC 6265, sections 5.2 and 5.3, with the name prefixes of its revision. tough-cookie's
// own parser is not used: it trims the byte 0xA0, which ends characters such as "à" in UTF-8.

import { toughCookie } from "#libraries";
import { fromHeaderBytes, splitPair, TOKEN, toHeaderBytes } from "../message/headers/syntax.js";
import { escapeUnsendable, type Target } from "../message/url/target.js";
import { Cookie } from "./cookie.js";
import { grantedDomain, takesCookies } from "./domains.js";
import { BREAKS_COOKIE, NO_ATTRIBUTES, pairFault, toExpiry } from "./fields.js";
import { defaultPath, requestPath } from "./paths.js";

/** For name and value together, and again for the attributes. */
const MAX_BYTES = 4096;

interface Attributes {
  domain?: string;
  path?: string;
  expires?: number;
  maxAge?: number;
  secure: boolean;
  httpOnly: boolean;
  rest: [string, string | null][];
}

/** Of a repeated attribute, the last that can be read counts. */
function readAttributes(text: string): Attributes {
  const found: Attributes = { secure: false, httpOnly: false, rest: [] };
  for (const part of text.split(";")) {
    const [name, value] = splitPair(part);
    switch (name.toLowerCase()) {
      case "domain":
        if (value) found.domain = value === "." ? undefined : fromHeaderBytes(value);
        break;
      case "path":
        found.path = value?.[0] === "/" ? escapeUnsendable(value, "latin1") : undefined;
        break;
      case "expires": {
        const date = value && toughCookie().parseDate(value);
        if (date) found.expires = date.getTime() / 1000;
        break;
      }
      case "max-age":
        if (value && /^-?\d+$/.test(value)) found.maxAge = Number(value);
        break;
      case "secure":
        found.secure = true;
        break;
      case "httponly":
        found.httpOnly = true;
        break;
      default:
        if (TOKEN.test(name) && !BREAKS_COOKIE.test(value ?? ""))
          found.rest.push([name, value && fromHeaderBytes(value)]);
    }
  }
  return found;
}

function expiryOf({ maxAge, expires }: Attributes): number | null {
  if (maxAge === undefined) return expires === undefined ? null : toExpiry(expires);
  // Rounded up, or `Max-Age=1` could last a millisecond.
  return maxAge <= 0 ? 0 : toExpiry(Math.ceil(Date.now() / 1000) + maxAge);
}

/** A server relies on these prefixes to know how a cookie was set. */
function keepsPrefix(name: string, { secure, domain, path }: Attributes, overSecureChannel: boolean): boolean {
  if (!/^__(?:secure|host)-/i.test(name)) return true;
  return secure && overSecureChannel && (/^__secure-/i.test(name) || (domain === undefined && path === "/"));
}

/** The cookie that a header from `target` sets, or null if it is to be ignored. A deletion is an expired cookie. */
export function readSetCookie(header: string, target: Target, overSecureChannel: boolean): Cookie | null {
  if (!takesCookies(target.hostname)) return null;
  // Only a Response made by hand can hold text in place of bytes.
  const isText = /[^\x00-\xff]/.test(header);
  const bytes = isText ? toHeaderBytes(header) : header;
  const semicolon = bytes.indexOf(";");
  const pairEnd = semicolon < 0 ? bytes.length : semicolon;
  if (bytes.length - pairEnd > MAX_BYTES) return null;
  const [name, value] = splitPair(bytes.slice(0, pairEnd));
  if (name === "" || value === null || name.length + value.length > MAX_BYTES || pairFault(name, value)) return null;

  const attributes = readAttributes(bytes.slice(pairEnd + 1));
  const domain = attributes.domain === undefined ? target.hostname : grantedDomain(attributes.domain, target.hostname);
  const path = attributes.path ?? defaultPath(requestPath(target));
  if (!domain || path.length > MAX_BYTES || !keepsPrefix(name, attributes, overSecureChannel)) return null;
  const { secure, httpOnly } = attributes;
  const rest = attributes.rest.length > 0 ? Object.fromEntries(attributes.rest) : NO_ATTRIBUTES;
  return Cookie.of({ name, value, domain, path, expires: expiryOf(attributes), secure, httpOnly, rest }, isText);
}
