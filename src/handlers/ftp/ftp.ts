import type { LookupFunction } from "node:net";
import { checkedAmount, checkedFunction, checkOptionNames } from "../../error/arguments.js";
import { ValueError } from "../../error/index.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import { BaseHandler } from "../../opener/base-handler.js";
import { CACHE_MODE, notCached } from "../../opener/cache-mode.js";
import type { FtpNetwork } from "../../transport/ftp/session.js";
import { DeadRoutes } from "../../transport/pool/dead-routes.js";
import { download } from "./download.js";
import { SessionCache } from "./session-cache.js";

/** The options of FTPHandler and CacheFTPHandler. */
export interface FTPHandlerOptions {
  /** Resolves host names, as in `net.connect`. */
  lookup?: LookupFunction;
}

/** Opens `ftp:` URLs, with one connection for each. */
export class FTPHandler extends BaseHandler {
  /** @internal */
  protected cache: SessionCache | null = null;
  readonly #network: FtpNetwork;

  constructor(options: FTPHandlerOptions = {}) {
    super();
    checkOptionNames(options, ["lookup"], "new FTPHandler({ lookup })");
    this.#network = { lookup: checkedFunction("lookup", options.lookup), deadRoutes: new DeadRoutes() };
  }

  /** Passes on a request for an HTTP proxy, which HTTPHandler sends. */
  async ftpOpen(request: Request): Promise<Response | undefined> {
    if (request.hasProxy()) return undefined;
    if (request.body) throw new ValueError("an ftp: URL can only be downloaded, so it takes no data");
    if (CACHE_MODE.get(request) === "only-if-cached") throw notCached(request);
    return download(request, this.#network, this.cache);
  }
}

/** Opens `ftp:` URLs, and keeps each login for the next request. */
export class CacheFTPHandler extends FTPHandler {
  /** @internal */
  protected override cache = new SessionCache();

  /** How long an idle connection is kept, in milliseconds. 60,000 by default. */
  setTimeout(timeoutMs: number): void {
    this.cache.idleMs = checkedAmount("timeoutMs", timeoutMs, this.cache.idleMs);
  }

  /** How many idle connections are kept. 16 by default. */
  setMaxConns(count: number): void {
    this.cache.setCapacity(checkedAmount("count", count, 16));
  }

  /** Closes the idle connections. */
  clearCache(): void {
    this.cache.shrinkTo(0);
  }

  override close(): void {
    this.clearCache();
  }
}
