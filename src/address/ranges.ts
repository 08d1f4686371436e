import type { BlockList } from "node:net";

type Family = "ipv4" | "ipv6";

const net = (): typeof import("node:net") => process.getBuiltinModule("node:net");

/** Null for what is not an IP address. An IPv6 address may have any zone, though Node refuses one such as `%br_lan`. */
export function familyOf(address: string): Family | null {
  const version = net().isIP(address.includes(":") ? address.replace(/%[\w.~-]+$/, "") : address);
  return version === 0 ? null : version === 4 ? "ipv4" : "ipv6";
}

/** An IPv6 address as 32 hexadecimal digits. */
function digitsOf(address: string): string {
  const canonical = new URL(`http://[${address.replace(/%.*/, "")}]`).hostname.slice(1, -1);
  const [before = "", after = ""] = canonical
    .split("::")
    .map((half) => half.replace(/([^:]+):?/g, (_, group: string) => group.padStart(4, "0")));
  return before + after.padStart(32 - before.length, "0");
}

/** The prefixes that an IPv4 address follows: mapped, compatible (which `::` and `::1` are not), NAT64 and 6to4. */
const EMBEDDING = /^(?:0{20}ffff|0{24}(?!0{7}[01])|0064ff9b0{16}|2002)(.{8})/;

/** The IPv4 address that an IPv6 address leads to, if it is of such a kind. */
export function embeddedIpv4(address: string): string | null {
  const digits = address.includes(":") ? EMBEDDING.exec(digitsOf(address))?.[1] : undefined;
  return digits ? Buffer.from(digits, "hex").join(".") : null;
}

/** Reads `10.0.0.0/8`, or a lone address. Null if it is neither. */
export function readRange(range: string): { address: string; bits: number; family: Family } | null {
  const [, address = "", prefix] = /^([^/%]+)(?:\/(0|[1-9]\d{0,2}))?$/.exec(range) ?? [];
  const family = familyOf(address);
  const most = family === "ipv4" ? 32 : 128;
  const bits = Number(prefix ?? most);
  return family && bits <= most ? { address, bits, family } : null;
}

export class AddressRanges {
  // Apart, as one BlockList would find every IPv4 address in an IPv6 range that holds their mapped forms.
  readonly #lists: Record<Family, BlockList> = { ipv4: new (net().BlockList)(), ipv6: new (net().BlockList)() };

  constructor(ranges: readonly string[]) {
    for (const range of ranges.map(readRange)) {
      if (range) this.#lists[range.family].addSubnet(range.address, range.bits, range.family);
    }
  }

  has(address: string): boolean {
    const family = familyOf(address);
    return family !== null && this.#lists[family].check(address.replace(/%.*/, ""), family);
  }
}
