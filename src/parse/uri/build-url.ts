import { checkedString, checkOptionNames, wrongType } from "../../error/arguments.js";
import { ValueError } from "../../error/value-error.js";
import { isIpv6 } from "../netloc.js";
import { type QueryInput, urlencode } from "../urlencode.js";
import { encodePart, encodeSegments, type PathSegment } from "./encode-part.js";
import { formatUri } from "./format-uri.js";
import { checkHostPresent } from "./known-schemes.js";
import { disambiguatePath } from "./path.js";

/** What `buildUrl` takes: data, not yet encoded. A part that is `null` or `undefined` is left out. */
export interface BuildUrlParts {
  scheme?: string | null | undefined;
  username?: string | null | undefined;
  password?: string | null | undefined;
  /** A name or an IP address, with no port. */
  host?: string | null | undefined;
  port?: number | string | null | undefined;
  /** Text, in which "/" separates segments; or the segments, in which it is escaped. */
  path?: string | readonly PathSegment[] | null | undefined;
  /** Whatever `urlencode` takes. */
  query?: QueryInput | null | undefined;
  fragment?: string | null | undefined;
}

const NAMES = ["scheme", "username", "password", "host", "port", "path", "query", "fragment"];
// What RFC 3986 allows in each place, less ";" in a path, where `urlparse` and many servers start parameters at it.
const SAFE_IN_PATH_TEXT = "!$&'()*+,=:@";
const SAFE_IN_FRAGMENT = "!$&'()*+,;=:@/?";
const MAX_NAME_LENGTH = 253;

/** Builds a URL from data. Each part is encoded or refused, so that none can reach into another. */
export function buildUrl(parts: BuildUrlParts): string {
  if (typeof parts !== "object" || parts === null) throw wrongType("parts", "an object", parts);
  checkOptionNames(parts, NAMES, "buildUrl({ scheme, host, path })");
  const scheme = optionalText("scheme", parts.scheme);
  const host = encodeHost(optionalText("host", parts.host));
  checkHostPresent(scheme, host);
  const fragment = optionalText("fragment", parts.fragment);
  return formatUri({
    scheme,
    userinfo: encodeUserinfo(optionalText("username", parts.username), optionalText("password", parts.password)),
    host,
    port: portText(parts.port ?? undefined),
    path: disambiguatePath(encodePath(parts.path ?? "", host), scheme, host),
    query: urlencode(parts.query ?? {}) || undefined,
    fragment: fragment && encodePart("fragment", fragment, SAFE_IN_FRAGMENT),
  });
}

const optionalText = (name: string, value: unknown) => (value == null ? undefined : checkedString(name, value));

function encodeUserinfo(username = "", password: string | undefined): string | undefined {
  const user = encodePart("username", username);
  return password === undefined ? user || undefined : `${user}:${encodePart("password", password)}`;
}

/** An escaped delimiter would give a host that cannot exist, so delimiters are refused instead. */
function encodeHost(host: string | undefined): string | undefined {
  if (host === undefined || host.startsWith("[")) return host;
  if (isIpv6(host)) return `[${host}]`;
  const fault = host.search(/[^\w.~!$&'()*+,;=\x80-\uffff-]/);
  if (fault >= 0) {
    throw new ValueError(
      `invalid host at position ${fault}: give only a name or an address, with no scheme, port or path`,
    );
  }
  return /[^\0-\x7f]/.test(host) ? toAscii(host) : host;
}

function toAscii(host: string): string {
  // Punycode takes more than linear time, and DNS has no longer names.
  if (host.length > MAX_NAME_LENGTH) throw new ValueError(`invalid host: more than ${MAX_NAME_LENGTH} characters`);
  try {
    return new URL(`http://${host}`).hostname;
  } catch {
    throw new ValueError("invalid host: it is not an international domain name");
  }
}

function portText(port: unknown): string | undefined {
  if (port === undefined || port === "") return undefined;
  if (typeof port !== "number" && typeof port !== "string") throw wrongType("port", "a number or a string", port);
  const text = String(port);
  if (!/^\d+$/.test(text) || Number(text) > 65535) throw new ValueError("port must be a whole number from 0 to 65535");
  return text;
}

function encodePath(path: string | readonly PathSegment[], host: string | undefined): string {
  if (Array.isArray(path)) return path.length === 0 ? "" : `/${encodeSegments(path)}`;
  if (typeof path !== "string") throw wrongType("path", "a string or an array of segments", path);
  const encoded = encodeSegments(path.split("/"), SAFE_IN_PATH_TEXT);
  return host === undefined || encoded === "" || encoded.startsWith("/") ? encoded : `/${encoded}`;
}
