import { Recent } from "../../containers/recent.js";
import { wrongType } from "../../error/arguments.js";
import { ValueError } from "../../error/index.js";
import { excerpt, maskPassword } from "../../error/printable.js";
import { Slot } from "../../message/call/slot.js";
import { type ProxyAddress, readProxyAddress } from "../../message/url/proxy-address.js";
import { canonicalHost, type Target } from "../../message/url/target.js";
import { getproxies } from "./environment.js";
import { type Bypass, readNoProxy } from "./no-proxy.js";

/**
 * Proxy URLs under `http`, `https`, `ftp` or `all`, or under `<scheme>://<host>` for one host; null means direct.
 * `no` lists the hosts to reach directly, as `no_proxy` does. An empty object means that all goes direct.
 */
export type Proxies = Readonly<Record<string, string | URL | null | undefined>>;

/** A call's and its Session's tables, asked in turn before the ProxyHandler's own. */
export const CALL_PROXIES = new Slot<readonly ProxyTable[] | null>(null);

const PROXY_KEY = /^(?:https?|ftp|all)\b/;
/** The variables that matter only beside one that names a proxy. */
const QUALIFIERS = ["no_proxy", "NO_PROXY", "REQUEST_METHOD"];

/** requests spells a key `no_proxy`, and httpx `https://`. A key that could never match would mean going direct. */
function readKey(key: string): string {
  const [scheme = "", written] = key
    .toLowerCase()
    .replace(/_proxy$|:\/\/$|[:/]$/, "")
    .split("://");
  if (written === undefined) return scheme;
  const host = written.includes("*") ? null : canonicalHost(written);
  if (host === null)
    throw new ValueError(`proxies: the key ${excerpt(maskPassword(key))} must name one host, with no port, path or *`);
  return `${scheme}://${host}`;
}

function readEntry(key: string, url: string | URL): ProxyAddress {
  try {
    return readProxyAddress(url);
  } catch (error) {
    // It may come from a variable that its user has forgotten.
    const source = key.includes(":") ? "" : ` or ${key}_proxy`;
    (error as Error).message += ` (see ${excerpt(key)} in proxies${source})`;
    throw error;
  }
}

export class ProxyTable {
  readonly #urls = new Map<string, string | URL | null>();
  readonly #addresses = new Map<string, ProxyAddress>();
  readonly #bypass: Bypass | null;
  readonly #isEmpty: boolean;

  /** A URL is read when first needed, so that a broken one fails only the requests that it is meant for. */
  constructor(proxies: Proxies, fallbackNoProxy?: string) {
    if (typeof proxies !== "object" || proxies === null || Symbol.iterator in proxies || proxies instanceof URL) {
      throw wrongType("proxies", "an object such as { https: url }", proxies);
    }
    for (const [key, url] of Object.entries(proxies)) {
      if (url === undefined) continue;
      const name = readKey(key);
      if (url && typeof url !== "string" && !(url instanceof URL) && PROXY_KEY.test(name))
        throw wrongType("a proxy", "a URL", url);
      this.#urls.set(name, url || null);
    }
    this.#isEmpty = Object.keys(proxies).length === 0;
    const noProxy = this.#urls.has("no") ? this.#urls.get("no") : fallbackNoProxy;
    if (noProxy && typeof noProxy !== "string") throw wrongType("proxies.no", "a comma-separated string", noProxy);
    this.#bypass = noProxy ? readNoProxy(noProxy as string) : null;
    this.#urls.delete("no");
  }

  /** Refuses a table that has proxies for the web, of which none can be used. */
  checked(): this {
    const failures: unknown[] = [];
    for (const [key, url] of this.#urls) {
      if (!url || !PROXY_KEY.test(key) || key.startsWith("ftp")) continue;
      try {
        this.#address(key);
        return this;
      } catch (error) {
        failures.push(error);
      }
    }
    if (failures.length > 0) throw failures[0];
    return this;
  }

  /** Null means direct; undefined leaves the choice to the next table. */
  choose({ scheme, hostname, port }: Target): ProxyAddress | null | undefined {
    if (this.#isEmpty || this.#bypass?.(hostname, port)) return null;
    const keys = [`${scheme}://${hostname}`, scheme, `all://${hostname}`, "all"];
    const key = keys.find((candidate) => this.#urls.has(candidate));
    return key === undefined ? undefined : this.#address(key);
  }

  #address(key: string): ProxyAddress | null {
    const url = this.#urls.get(key);
    if (!url) return null;
    const address = this.#addresses.get(key) ?? readEntry(key, url);
    this.#addresses.set(key, address);
    return address;
  }
}

/**
 * Follows the environment as it changes. Listing it takes as long as a request, so that is done again only when one of
 * the variables that matter has changed.
 */
export class EnvironmentProxies {
  readonly #byScheme = new Map<string, { variables: string; table: ProxyTable }>();
  readonly #recent = new Recent<ProxyAddress | null | undefined>();

  choose(target: Target): ProxyAddress | null | undefined {
    return this.#recent.get(target.origin, () => this.#read(target));
  }

  #read(target: Target): ProxyAddress | null | undefined {
    const { env } = process;
    const names = [`${target.scheme}_proxy`, `${target.scheme.toUpperCase()}_PROXY`, "all_proxy", "ALL_PROXY"];
    const hasProxy = names.some((name) => env[name] !== undefined);
    const variables = hasProxy ? JSON.stringify([...names, ...QUALIFIERS].map((name) => env[name])) : "";
    let known = this.#byScheme.get(target.scheme);
    if (known?.variables !== variables) {
      known = { variables, table: new ProxyTable(getproxies()) };
      this.#byScheme.set(target.scheme, known);
    }
    return known.table.choose(target);
  }
}
