// netloc = [ username [ ":" password ] "@" ] host [ ":" port ]
// Messages quote none of it: where a password holds an unescaped `/`, its start is taken for the host and port.
import { ValueError } from "../error/value-error.js";

const IP_FUTURE = /^v[\da-fA-F]+\.[^\n]+$/;
const TRAILING_IPV4 = /:((25[0-5]|(2[0-4]|1\d|[1-9])?\d)\.){3}(25[0-5]|(2[0-4]|1\d|[1-9])?\d)$/;
const HEX_GROUP = /^[\da-f]{1,4}$/i;

/** Whether the text is an IPv6address of RFC 3986, with neither brackets nor a zone. */
export function isIpv6(address: string): boolean {
  const halves = address.replace(TRAILING_IPV4, ":0:0").split("::", 3);
  const groups = halves.flatMap((half) => (half === "" ? [] : half.split(":", 9)));
  const isComplete = halves.length === 1 ? groups.length === 8 : halves.length === 2 && groups.length < 8;
  return isComplete && groups.every((group) => HEX_GROUP.test(group));
}

const hostAndPort = (netloc: string) => netloc.slice(netloc.lastIndexOf("@") + 1);

/** Refuses misplaced brackets, and characters that IDNA would turn into delimiters (`℀` becomes `a/c`). */
export function checkNetloc(netloc: string): void {
  if (/[[\]]/.test(netloc)) {
    const address = /^\[([^\]]*)\](:|$)/.exec(hostAndPort(netloc))?.[1];
    if (address === undefined) {
      throw new ValueError("invalid URL: brackets must enclose the whole host, and only a port may follow them");
    }
    if (!IP_FUTURE.test(address) && !isIpv6(address.replace(/%[^%]+$/, ""))) {
      throw new ValueError("invalid URL: the host in brackets is not an IPv6 address");
    }
  }
  // Character by character, since normalising a long run of combining marks takes quadratic time.
  for (const [char] of netloc.matchAll(/[^\0-\x7f]/gu)) {
    if (/[/?#@:]/.test(char.normalize("NFKC"))) {
      throw new ValueError(`invalid URL: "${char}" in the netloc becomes a delimiter under NFKC normalization`);
    }
  }
}

/** The text before the first separator, and the text after it or `null`. */
export function cut(text: string, separator: string): [string, string | null] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, null] : [text.slice(0, at), text.slice(at + 1)];
}

export function userAndPassword(netloc: string): [string | null, string | null] {
  const at = netloc.lastIndexOf("@");
  return at < 0 ? [null, null] : cut(netloc.slice(0, at), ":");
}

function splitHost(netloc: string): [host: string, port: string | null] {
  const [plain, bracketed] = cut(hostAndPort(netloc), "[");
  if (bracketed === null) return cut(plain, ":");
  const [address, rest] = cut(bracketed, "]");
  return [address, cut(rest ?? "", ":")[1]];
}

/** The host without brackets and in lower case, but for an IPv6 zone, whose case matters. */
export function hostnameOf(netloc: string, lower: (text: string) => string): string | null {
  const [name, zone] = cut(splitHost(netloc)[0], "%");
  return zone === null ? lower(name) || null : `${lower(name)}%${zone}`;
}

export function portOf(netloc: string): number | null {
  const port = splitHost(netloc)[1];
  if (!port) return null;
  if (/\D/.test(port)) throw new ValueError("invalid URL: the port is not a number");
  if (Number(port) > 65535) throw new ValueError("invalid URL: the port is out of the range 0 to 65535");
  return Number(port);
}
