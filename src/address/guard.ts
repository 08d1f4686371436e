// The `publicOnly` option: what it lets a call reach.
import { checkOptionNames, wrongType } from "../error/arguments.js";
import { ValueError } from "../error/index.js";
import { excerpt } from "../error/printable.js";
import { BlockedAddressError } from "../error/url-error.js";
import { isPublicAddress } from "./public-address.js";
import { AddressRanges, embeddedIpv4, familyOf, readRange } from "./ranges.js";

/** The long form of `publicOnly`. */
export interface PublicOnlyOptions {
  /** What may be reached although it is not public: IP addresses, ranges such as `10.1.0.0/16`, and whole host names. */
  allow?: readonly string[];
}

/** The parts of a URL that are judged. */
interface Destination {
  readonly url: string;
  readonly scheme: string;
  readonly hostname: string;
}

const NETWORK_SCHEMES = new Set(["http", "https", "ftp"]);

const withoutRootDot = (name: string): string => name.replace(/\.$/, "");

export class AddressGuard {
  /** Equal for guards that allow the same. What was made under one key must not serve a call with another. */
  readonly key: string;
  readonly #ranges: AddressRanges | null;
  readonly #names: ReadonlySet<string>;

  constructor(ranges: string[], names: string[]) {
    this.key = ["public", ...new Set([...ranges, ...names].sort())].join(" ");
    this.#ranges = ranges.length > 0 ? new AddressRanges(ranges) : null;
    this.#names = new Set(names);
  }

  /** Refuses what needs no look-up to be judged: a scheme that is not the network's, a socket path, a written address. */
  checkUrl(target: Destination, socketPath: string | null): void {
    const { url, scheme, hostname } = target;
    if (!NETWORK_SCHEMES.has(scheme)) throw new BlockedAddressError(`publicOnly refuses ${scheme}: URLs`, { url });
    if (socketPath !== null) throw new BlockedAddressError("publicOnly refuses socketPath", { url });
    if (familyOf(hostname)) this.checkAddresses(target, [hostname]);
  }

  /** Whether the name is allowed whatever it resolves to. */
  allowsName(hostname: string): boolean {
    return this.#names.has(withoutRootDot(hostname));
  }

  /** Those of the host's addresses that may be dialled. It throws if there is none. */
  permitted(target: Destination, addresses: readonly string[]): readonly string[] {
    if (this.allowsName(target.hostname)) return addresses;
    const permitted = addresses.filter((address) => this.#permits(address));
    if (permitted.length === 0) this.checkAddresses(target, addresses);
    return permitted;
  }

  /** Throws unless all may be dialled: for when someone else chooses among them. */
  checkAddresses({ url, hostname }: Destination, addresses: readonly string[]): void {
    const address = addresses.find((each) => !this.#permits(each));
    if (address === undefined) return;
    const named = address === hostname ? address : `${hostname} at ${address}`;
    throw new BlockedAddressError(`publicOnly refuses ${named}, which is not a public address`, { url, address });
  }

  #permits(address: string): boolean {
    if (isPublicAddress(address)) return true;
    return this.#ranges !== null && (this.#ranges.has(address) || this.#ranges.has(embeddedIpv4(address) ?? ""));
  }
}

/** A host name as a URL's would be spelt, or null if it is none. `10.1` and `010.0.0.1` are mistyped addresses. */
function readName(entry: string): string | null {
  const name = /^[^\s/\\:@?#%*]+$/.test(entry) ? URL.parse(`http://${entry}`)?.hostname : undefined;
  return name && /^(?:[\w-]+\.)*[\w-]+\.?$/.test(name) && !familyOf(name) ? withoutRootDot(name) : null;
}

const PUBLIC_ONLY = /* @__PURE__ */ new AddressGuard([], []);
let last: { allow: readonly string[]; guard: AddressGuard } | undefined;

/** Reads the `publicOnly` option. Null stands for no guard. */
export function readPublicOnly(option: boolean | PublicOnlyOptions | null): AddressGuard | null {
  if (option === null || option === false) return null;
  if (option === true) return PUBLIC_ONLY;
  if (typeof option !== "object") throw wrongType("publicOnly", "true, false or { allow }", option);
  checkOptionNames(option, ["allow"], 'publicOnly: { allow: ["10.1.0.0/16"] }');
  const { allow = [] } = option;
  if (!Array.isArray(allow)) throw wrongType("publicOnly.allow", "an array", allow);
  // A Session's option is read at every call.
  const isAsLast = allow.length === last?.allow.length && last.allow.every((entry, index) => entry === allow[index]);
  if (!last || !isAsLast) last = { allow: [...allow], guard: guardAllowing(allow) };
  return last.guard;
}

function guardAllowing(allow: readonly string[]): AddressGuard {
  const ranges: string[] = [];
  const names: string[] = [];
  for (const entry of allow) {
    if (typeof entry !== "string") throw wrongType("each entry of publicOnly.allow", "a string", entry);
    const range = entry.replace(/^\[(.*:.*)\]/, "$1");
    const name = readName(entry);
    if (name) names.push(name);
    else if (readRange(range)) ranges.push(range);
    else {
      const expected = "an IP address, a range such as 10.1.0.0/16, or a host name without port or wildcard";
      throw new ValueError(`publicOnly.allow has ${excerpt(entry)}, which is not ${expected}`);
    }
  }
  return new AddressGuard(ranges, names);
}
