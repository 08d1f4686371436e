// The hosts to reach directly. No standard covers `no_proxy`; this takes what any of curl, Go, Python and the macOS and
// Windows settings take. An entry that means nothing matches nothing.
import { AddressRanges, familyOf } from "../../address/ranges.js";
import { canonicalHost, splitHostPort } from "../../message/url/target.js";

type Matcher = (hostname: string) => boolean;
export type Bypass = (hostname: string, port: number | null) => boolean;

function rangeMatcher(written: string, bits: number): Matcher {
  // macOS writes 169.254/16.
  const isShort = /^\d+(?:\.\d+){0,2}$/.test(written);
  const network = isShort ? `${written}.0.0.0`.split(".", 4).join(".") : written.replace(/^\[|\]$/g, "");
  const ranges = new AddressRanges([`${network}/${bits}`]);
  return (hostname) => ranges.has(hostname);
}

/** Windows writes `10.*` and `*corp*`. */
function wildcardMatcher(pattern: string): Matcher {
  const [first = "", ...middle] = pattern.split("*");
  const last = middle.pop() ?? "";
  return (hostname) => {
    let position = hostname.startsWith(first) ? first.length : Infinity;
    for (const piece of middle) {
      const found = position > hostname.length ? -1 : hostname.indexOf(piece, position);
      position = found < 0 ? Infinity : found + piece.length;
    }
    return position <= hostname.length - last.length && hostname.endsWith(last);
  };
}

function hostMatcher(written: string): Matcher | null {
  if (written === "<local>") return (hostname) => !/[.:]/.test(hostname);
  const name = written.replace(/^\*?\./, "").replace(/\.$/, "");
  if (name.includes("*")) return wildcardMatcher(written);
  const host = canonicalHost(name);
  if (host === null) return null;
  // A number such as `1` is read as an address, so it cannot match the end of another.
  return (hostname) => hostname === host || (hostname.endsWith(`.${host}`) && familyOf(host) === null);
}

/** Splits `host`, `host:port`, `[v6]:port` or a bare IPv6 address, which comes back in brackets. */
export function readHostPort(text: string): [host: string, port: number | null] {
  const isBareIpv6 = !text.startsWith("[") && text.indexOf(":") !== text.lastIndexOf(":");
  const [host, port] = isBareIpv6 ? [`[${text}]`, ""] : splitHostPort(text);
  return [host, port === "" ? null : Number(port)];
}

function readEntry(entry: string): Bypass | null {
  const [, network, bits] = /^([^/]+)\/(\d{1,3})$/.exec(entry) ?? [];
  if (network) return rangeMatcher(network, Number(bits));
  const [host, wantedPort] = readHostPort(entry.replace(/^[a-z]+:\/\//, "").replace(/\/$/, ""));
  const matches = hostMatcher(host);
  return matches && ((hostname, port) => (wantedPort === null || wantedPort === port) && matches(hostname));
}

export function readNoProxy(list: string): Bypass {
  const entries = (list.toLowerCase().match(/[^\s,;]+/g) ?? []).map(readEntry);
  return (hostname, port) => {
    const name = hostname.endsWith(".") ? hostname.slice(0, -1) : hostname;
    return entries.some((bypasses) => bypasses?.(name, port));
  };
}
