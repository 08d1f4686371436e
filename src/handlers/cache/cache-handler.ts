import { checkedAmount, checkedChoice, checkOptionNames } from "../../error/arguments.js";
import type { Call } from "../../message/call/call.js";
import { isSafe } from "../../message/methods.js";
import type { Request } from "../../message/request.js";
import type { Response } from "../../message/response.js";
import { isHttp, type Target } from "../../message/url/target.js";
import { BaseHandler, type HookResult, TRUSTED_HOOK } from "../../opener/base-handler.js";
import { CACHE_MODE, CACHE_MODES, type CacheMode, notCached } from "../../opener/cache-mode.js";
import { FileStore } from "../../stores/file-store.js";
import { atMost, patienceOf } from "../../stores/guarded-store.js";
import { MemoryStore } from "../../stores/memory-store.js";
import { checkedStore, type Store } from "../../stores/store.js";
import { announce } from "./announce.js";
import { type Cache, CacheExchange } from "./cache-exchange.js";
import { Entries } from "./entries.js";
import { Flights } from "./flights.js";
import { addressOf } from "./identity.js";
import { Refreshes } from "./refreshes.js";
import { directivesOf } from "./rules/directives.js";
import { outdatedBy } from "./rules/storing.js";

/** The options of CacheHandler. */
export interface CacheOptions {
  /** Where the entries are kept: a Store, or the folder for a FileStore. A new MemoryStore by default. */
  store?: Store | string | URL;
  /** How calls use the cache, unless they have a `cacheMode`. */
  mode?: CacheMode;
  /** Keeps every 2xx and redirect reply to a GET fresh for this long, whatever its headers say. */
  ttlMs?: number;
  /** The largest body to store, in bytes as it came. 64 MiB by default. */
  maxEntrySize?: number;
}

const DEFAULT_MAX_ENTRY_SIZE = 64 * 1024 * 1024;

function toStore(store: NonNullable<CacheOptions["store"]>): Store {
  return typeof store === "string" || store instanceof URL ? new FileStore(store) : checkedStore("store", store);
}

/** A private HTTP cache (RFC 9111). It is not among the defaults. */
export class CacheHandler extends BaseHandler {
  /** Before robots.txt and the throttle, which a hit does not concern. */
  static handlerOrder = 120;
  /** The store that was given, or the one that was made. */
  readonly store: Store;
  /** @internal */
  readonly [TRUSTED_HOOK]: unknown = CacheHandler.prototype.aroundOpen;
  readonly #mode: CacheMode;
  readonly #cache: Cache;

  constructor(options: CacheOptions = {}) {
    super();
    checkOptionNames(options, ["store", "mode", "ttlMs", "maxEntrySize"], "new CacheHandler({ store })");
    this.#mode = checkedChoice("mode", options.mode ?? "default", CACHE_MODES);
    const ttlMs = checkedAmount("ttlMs", options.ttlMs, null);
    const maxEntrySize = checkedAmount("maxEntrySize", options.maxEntrySize, DEFAULT_MAX_ENTRY_SIZE);
    this.store = toStore(options.store ?? new MemoryStore());
    this.#cache = {
      entries: new Entries(this.store),
      flights: new Flights(),
      refreshes: new Refreshes(maxEntrySize),
      turnedAway: new WeakMap(),
      ttlMs,
      maxEntrySize,
    };
  }

  /** Answers from the cache, or passes the request on and stores the reply. */
  aroundOpen(request: Request, next: () => Promise<Response>): HookResult<Response> {
    const { target, body, headers } = request;
    if (target.scheme === "file" || target.scheme === "data") return undefined;
    const mode = CACHE_MODE.get(request) ?? this.#mode;
    // So that a retry which wants a new reply knows whether it may ask for one.
    if (mode !== "default") CACHE_MODE.set(request, mode);
    const method = request.getMethod();
    const isRead = isHttp(target) && (method === "GET" || method === "HEAD") && !body;
    const isOffline = mode === "only-if-cached";
    if (isRead && (isOffline || (mode !== "no-store" && !directivesOf(headers).has("no-store")))) {
      return new CacheExchange(this.#cache, request, mode).answer(next);
    }
    if (isOffline) throw notCached(request);
    if (!isHttp(target)) return undefined;
    announce(request, "bypassed", isRead ? "the call says no-store" : "it serves only GET and HEAD without a body");
    return isSafe(method) ? undefined : this.#change(request, next);
  }

  /** Stops the refreshes that run in the background. The entries stay. */
  override close(): void {
    this.#cache.refreshes.stop();
  }

  async #change(request: Request, next: () => Promise<Response>): Promise<Response> {
    const call = request.call as Call;
    const invalidate = (target: Target): Promise<void> => this.#cache.entries.invalidate(addressOf(target));
    // A request that gets no reply may have made its change all the same, and its caller may look at once.
    const onFailure = (): void => void (call.wasSent && invalidate(request.target));
    call.onInterrupted = onFailure;
    try {
      const response = await next();
      const targets = outdatedBy(request.target, response.status, response.headers);
      await atMost(patienceOf(call), Promise.all(targets.map(invalidate)));
      return response;
    } catch (error) {
      onFailure();
      throw error;
    } finally {
      call.onInterrupted = null;
    }
  }
}
