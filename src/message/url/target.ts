// The one reading of a URL. Where to connect, and which cookies, credentials, proxy and robots rules apply, are all
// decided from a Target, so no two layers can disagree about a host.

import { hrefOf } from "../../error/arguments.js";
import { ValueError } from "../../error/index.js";
import { excerpt, maskPassword } from "../../error/printable.js";
import { unwrap } from "../../parse/index.js";

export interface Target {
  /** The URL as given, without space or `<URL:...>` around it. */
  readonly url: string;
  /** In lower case. */
  readonly scheme: string;
  /** Host and port as written. */
  readonly host: string;
  /** Lower case, through IDNA, an IP address in its canonical form, without brackets. */
  readonly hostname: string;
  /** The scheme's default when none is written; 0 for a scheme that has none. */
  readonly port: number;
  /** The value of the Host header. */
  readonly authority: string;
  readonly origin: string;
  /** Path and query, as sent. */
  readonly path: string;
  /** What stands before the `@`, still percent-encoded. */
  readonly userinfo: string | null;
  readonly fragment: string | null;
}

const NETWORK_PORTS: ReadonlyMap<string, number> = new Map([
  ["http", 80],
  ["https", 443],
  ["ftp", 21],
]);
const URL_PARTS = /^([A-Za-z][A-Za-z0-9+.-]*):(?:\/\/([^/?#]*))?([^#]*)(?:#(.*))?$/s;
// Hosts that IDNA and address parsing would leave as they are. Resolvers read `0x7f.1` and `127.1` as addresses.
const LABEL = "(?!xn--)[a-z0-9_-]{1,63}";
const OCTET = "(?:25[0-5]|2[0-4]\\d|1\\d\\d|[1-9]?\\d)";
const PLAIN = `(?:${OCTET}\\.){3}${OCTET}|(?:${LABEL}\\.){0,20}(?=[a-z])${LABEL}`;
const PLAIN_HOST = /* @__PURE__ */ new RegExp(`^(?:${PLAIN})$`);
// Most URLs: nothing to escape or convert, no credentials and no fragment.
const PLAIN_URL = /* @__PURE__ */ new RegExp(`^((https?)://((${PLAIN})(?::([1-9]\\d{0,4}))?))(/[!"$-~]*)?$`);
const MAX_HOST_LENGTH = 1024;
const UNSENDABLE = /[^\x21-\x7e]+/g;

/** Percent-encodes what cannot stand in a request line, and nothing else. */
export function escapeUnsendable(text: string, encoding: "utf8" | "latin1" = "utf8"): string {
  return text.replace(UNSENDABLE, (run) =>
    Buffer.from(run, encoding).toString("hex").toUpperCase().replace(/../g, "%$&"),
  );
}

/** A host as `Target.hostname` spells it, or null if it is not one. An IPv6 address comes in brackets. */
export function canonicalHost(host: string): string | null {
  if (PLAIN_HOST.test(host)) return host;
  // The URL parser would drop these or stop at them rather than refuse them.
  if (host.length > MAX_HOST_LENGTH || /[\x00-\x20/\\?#@]/.test(host)) return null;
  const [, address, zone] = /^\[([^%\]]+)(?:%(?:25)?([\w.~-]+))?\]$/.exec(host) ?? [];
  if (!address && host.includes(":")) return null;
  const hostname = URL.parse(`http://${address ? `[${address}]` : host}/`)?.hostname;
  if (!hostname) return null;
  return address ? hostname.slice(1, -1) + (zone ? `%${zone}` : "") : hostname;
}

/** `host:port`, with an IPv6 address in brackets and without its zone, which means nothing to the other side. */
export function formatAuthority(hostname: string, port?: number): string {
  const host = hostname.includes(":") ? `[${hostname.replace(/%.*/, "")}]` : hostname;
  return port === undefined ? host : `${host}:${port}`;
}

/** Splits `host:port`. The port is empty when there is none. */
export function splitHostPort(hostPort: string): [host: string, port: string] {
  const colon = hostPort.lastIndexOf(":");
  return colon > hostPort.lastIndexOf("]") ? [hostPort.slice(0, colon), hostPort.slice(colon + 1)] : [hostPort, ""];
}

function invalid(url: string, cause: string): ValueError {
  return new ValueError(`invalid URL ${excerpt(maskPassword(url), 200)}: ${cause}`);
}

/** What to tell someone whose URL starts with its host. */
export function suggestScheme(url: string): string {
  return `did you mean ${excerpt(maskPassword(`https://${url.replace(/^\/\//, "")}`), 200)}?`;
}

function readPlainTarget(url: string): Target | null {
  const parts = PLAIN_URL.exec(url);
  if (!parts) return null;
  const scheme = parts[2] === "http" ? "http" : "https";
  const defaultPort = scheme === "http" ? 80 : 443;
  const port = parts[5] === undefined ? defaultPort : Number(parts[5]);
  if (port > 65535 || (port === defaultPort && parts[5] !== undefined)) return null;
  const [origin, host, hostname] = [parts[1] as string, parts[3] as string, parts[4] as string];
  return {
    url,
    scheme,
    host,
    hostname,
    port,
    authority: host,
    origin,
    path: parts[6] ?? "/",
    userinfo: null,
    fragment: null,
  };
}

/** Reads a URL. Those of the schemes in `defaultPorts` must name a valid host; others are only split. */
export function readTarget(given: string | URL, defaultPorts = NETWORK_PORTS): Target {
  const plain = typeof given === "string" && readPlainTarget(given);
  if (plain) return plain;
  const trimmed = hrefOf(given).trim();
  const url = trimmed[0] === "<" || trimmed[0] === "U" ? unwrap(trimmed) : trimmed;
  const parts = URL_PARTS.exec(url);
  if (!parts) {
    if (/^(?:GET|POST|PUT|PATCH|DELETE|HEAD|OPTIONS)$/.test(url)) {
      throw invalid(url, `the URL comes first, and the method is an option: { method: "${url}" }`);
    }
    const [, host] = /^(?:\/\/)?(?:[^\s/?#]*@)?([\p{L}\d[][^/?#]*)/u.exec(url) ?? [];
    const startsWithHost = host !== undefined && canonicalHost(splitHostPort(host)[0]) !== null;
    throw invalid(url, startsWithHost ? `it has no scheme; ${suggestScheme(url)}` : "it has no scheme");
  }
  const scheme = (parts[1] as string).toLowerCase();
  const netloc = parts[2] ?? "";
  let path = parts[3] as string;
  const at = netloc.lastIndexOf("@");
  const host = netloc.slice(at + 1);
  const [writtenName, writtenPort] = splitHostPort(host);
  const defaultPort = defaultPorts.get(scheme);
  let hostname: string | null;
  let port = 0;
  let authority = host;
  if (defaultPort === undefined) {
    hostname = writtenName.toLowerCase();
  } else {
    if (!writtenName) throw invalid(url, "it has no host");
    // Browsers end the host at a backslash and Python does not, so a check made with one would not hold for the other.
    if (netloc.includes("\\")) throw invalid(url, "it has a backslash before the path; write %5C or /");
    port = writtenPort ? Number(writtenPort) : defaultPort;
    if (!/^\d*$/.test(writtenPort) || port < 1 || port > 65535) {
      throw invalid(url, "the port must be a number from 1 to 65535");
    }
    hostname = canonicalHost(writtenName);
    if (hostname === null) throw invalid(url, "the host is neither a valid name nor an IP address");
    authority = formatAuthority(hostname, port === defaultPort ? undefined : port);
    path = escapeUnsendable(path[0] === "/" ? path : `/${path}`);
  }
  const userinfo = at < 0 ? null : netloc.slice(0, at);
  const origin = `${scheme}://${authority}`;
  return { url, scheme, host, hostname, port, authority, origin, path, userinfo, fragment: parts[4] ?? null };
}

/** Whether the target is an `http:` or `https:` URL. */
export function isHttp(target: Target): boolean {
  return target.scheme === "http" || target.scheme === "https";
}

/** Whether what is meant for one origin may go to another: the same, or its HTTPS twin on the default ports. */
export function staysInOrigin(from: Target, to: Target): boolean {
  if (from.origin === to.origin) return true;
  const isUpgrade = from.scheme === "http" && from.port === 80 && to.scheme === "https" && to.port === 443;
  return isUpgrade && from.hostname === to.hostname;
}

/** Path and query as a server reads them, with dot segments resolved. */
export function resolvedPath({ path }: Target): string {
  const { pathname, search } = new URL(`http://host${path}`);
  return pathname + search;
}
