// The grammar of RFC 3986, appendix A. Each pattern finds the first character that breaks its rule, which takes one
// pass with no backtracking and gives errors their position.

import { excerpt } from "../../error/printable.js";
import { ValueError } from "../../error/value-error.js";
import { isIpv6 } from "../netloc.js";

// `\w.~-` is unreserved, `!$&'()*+,;=` is sub-delims, and a `%` must begin pct-encoded.
const FAULTS = {
  // ALPHA *( ALPHA / DIGIT / "+" / "-" / "." )
  scheme: /^(?![a-z])|[^a-z\d+.-]/i,
  // *( unreserved / pct-encoded / sub-delims / ":" )
  userinfo: /[^\w.~!$&'()*+,;=:%-]|%(?![\da-f]{2})/i,
  // reg-name = *( unreserved / pct-encoded / sub-delims ), which covers IPv4address
  host: /[^\w.~!$&'()*+,;=%-]|%(?![\da-f]{2})/i,
  // *DIGIT
  port: /\D/,
  // *( pchar / "/" ), where pchar = unreserved / pct-encoded / sub-delims / ":" / "@"
  path: /[^\w.~!$&'()*+,;=:@/%-]|%(?![\da-f]{2})/i,
  // *( pchar / "/" / "?" ), both
  query: /[^\w.~!$&'()*+,;=:@/?%-]|%(?![\da-f]{2})/i,
  fragment: /[^\w.~!$&'()*+,;=:@/?%-]|%(?![\da-f]{2})/i,
};

// "v" 1*HEXDIG "." 1*( unreserved / sub-delims / ":" )
const IP_FUTURE = /^v[\da-f]+\.[\w.~!$&'()*+,;=:-]+$/i;

export type PartName = keyof typeof FAULTS;

/** Returns the part if it is valid. `offset` is where it starts in the text of `subject`, for the error. */
export function checkPart(name: PartName, part: string, offset: number, subject: string): string {
  const invalid = (index: number, cause: string) =>
    new ValueError(`invalid ${name} in ${subject} at position ${offset + index}: ${cause}`);
  if (name === "host" && part.startsWith("[")) {
    const close = part.indexOf("]");
    if (close < 0) throw invalid(0, 'the "[" is never closed');
    const address = part.slice(1, close);
    if (!isIpv6(address) && !IP_FUTURE.test(address)) throw invalid(1, "brackets must hold an IPv6 address");
    if (close < part.length - 1) throw invalid(close + 1, 'only a port may follow the "]"');
    return part;
  }
  const index = part.search(FAULTS[name]);
  if (index >= 0) throw invalid(index, describeFault(name, part, index));
  return part;
}

function describeFault(name: PartName, part: string, index: number): string {
  if (name === "scheme") return 'a scheme is a letter followed by letters, digits, "+", "-" or "."';
  // No character of these two is shown: a password with a bare "/" in it is read as the port.
  if (name === "port") return "a port has only digits";
  if (name === "userinfo") return "this character must be percent-encoded";
  if (part[index] === "%") return '"%" must be followed by two hexadecimal digits';
  const [character = ""] = part.slice(index, index + 2);
  return `${excerpt(character)} must be percent-encoded`;
}
