// Where connections go and come from: --resolve, -4, -6, --interface and the proxy.
import type { LookupAddress } from "node:dns";
import { isIP, type LookupFunction } from "node:net";
import { networkInterfaces } from "node:os";
import { codedError } from "../../error/failure.js";
import { ConnectionError } from "../../error/index.js";
import { excerpt } from "../../error/printable.js";
import { systemLookup } from "../../handlers/http.js";
import { noteIdentity } from "../../message/call/identity.js";
import { readProxyAddress } from "../../message/url/proxy-address.js";
import { canonicalHost } from "../../message/url/target.js";
import { getproxies, HTTPSHandler, type Request, type Response } from "../../request/index.js";
import type { SessionOptions } from "../../requests/index.js";
import { UsageError } from "../errors.js";
import type { ConnectionFlags } from "../flags/connection.js";

/** Addresses by `host:port`, where the host may be `*`. */
type Pins = ReadonlyMap<string, LookupAddress[]>;

function readPin(given: string): [string, LookupAddress[]] {
  const [, name = "", port, list = ""] = /^\+?([^:]+):(\d{1,5}):(.+)$/.exec(given) ?? [];
  const host = name === "*" ? name : canonicalHost(name);
  const addresses = list.split(",").map((address) => address.replace(/^\[(.*)\]$/, "$1"));
  if (!host || Number(port) > 65_535 || !addresses.every(isIP)) {
    throw new UsageError(`--resolve takes HOST:PORT:ADDRESS, such as example.org:443:192.0.2.1, not ${excerpt(given)}`);
  }
  return [`${host}:${Number(port)}`, addresses.map((address) => ({ address, family: isIP(address) }))];
}

/** Opens every request, with the addresses that the flags allow. */
export class RoutingHandler {
  /** Just before the handlers that it stands in for. */
  readonly handlerOrder = 499;
  readonly #pins: Pins;
  readonly #family: 4 | 6 | undefined;
  readonly #debuglevel: number;
  /** A `lookup` is not told the port, which --resolve goes by, so each port has a handler of its own. */
  readonly #byPort = new Map<string, HTTPSHandler>();

  constructor({ resolve = [], family, verbose }: ConnectionFlags) {
    this.#pins = new Map(resolve.map(readPin));
    this.#family = family;
    this.#debuglevel = verbose ? 1 : 0;
  }

  /** What a pinned address answered must not be taken for the answer of the real one. */
  httpRequest(request: Request): void {
    if (this.#pins.size > 0) noteIdentity(request, { route: JSON.stringify([...this.#pins]) });
  }

  httpsRequest(request: Request): void {
    this.httpRequest(request);
  }

  httpOpen(request: Request): Promise<Response> {
    const lookup = this.lookupFor(request);
    const key = `${request.target.port} ${request.proxy?.label}`;
    const handler = this.#byPort.get(key) ?? new HTTPSHandler({ debuglevel: this.#debuglevel, lookup });
    this.#byPort.set(key, handler);
    return handler.httpsOpen(request);
  }

  httpsOpen(request: Request): Promise<Response> {
    return this.httpOpen(request);
  }

  close(): void {
    for (const handler of this.#byPort.values()) handler.close();
  }

  /** An address in the URL is never looked up, so one of the wrong family is refused here. */
  lookupFor({ target, proxy, socketPath }: Request): LookupFunction | undefined {
    const family = this.#family;
    if (!family && this.#pins.size === 0) return undefined;
    const peer = (proxy ?? target).hostname;
    if (family && !socketPath && isIP(peer) && isIP(peer) !== family) {
      throw new ConnectionError(`${peer} is no IPv${family} address, as -${family} asks`, { url: target.url });
    }
    return (hostname, _options, done) => {
      const { port } = hostname === proxy?.hostname ? proxy : target;
      const pinned = this.#pins.get(`${hostname}:${port}`) ?? this.#pins.get(`*:${port}`);
      if (!pinned) return systemLookup(hostname, { family }, done);
      const usable = pinned.filter((entry) => !family || entry.family === family);
      done(usable.length > 0 ? null : codedError("ENOTFOUND", `no IPv${family} address`), usable);
    };
  }
}

/** The address of --interface, which is one or names one. curl's `if!` and `host!` may come first. */
function localAddress({ interface: given, family }: ConnectionFlags): string | undefined {
  const name = given?.replace(/^(?:if|host)!/, "");
  if (name === undefined || isIP(name)) return name;
  const interfaces = networkInterfaces();
  const own = (Object.hasOwn(interfaces, name) && interfaces[name]) || [];
  // A link-local address reaches nothing beyond the link.
  const of = (version: number) => own.find(({ address, scopeid }) => isIP(address) === version && !scopeid)?.address;
  const address = family ? of(family) : (of(4) ?? of(6));
  if (address) return address;
  const known = Object.keys(interfaces).join(", ");
  throw new UsageError(
    `--interface: ${excerpt(name)} has no ${family ? `IPv${family} ` : ""}address; give one, or one of ${known}`,
  );
}

function proxies({ proxy, noproxy }: ConnectionFlags): SessionOptions["proxies"] {
  // Read here first, as the Session would point to its own option.
  if (proxy) readProxyAddress(proxy);
  const named = proxy === undefined ? undefined : { all: proxy };
  // The list takes the place of the environment's, so the proxies that it applies to must come with it.
  return noproxy === undefined ? named : { ...(named ?? getproxies()), no: noproxy };
}

export function routingOptions(flags: ConnectionFlags): SessionOptions {
  return { proxies: proxies(flags), localAddress: localAddress(flags), socketPath: flags.unixSocket };
}
